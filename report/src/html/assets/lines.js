// Lines, with a symbol on each point if there are few.

const MOST_SYMBOLS = 24;
/** Within this many pixels, a point of a main line takes the tooltip from a faint line's. */
const NEAR = 7;

/**
 * @param {View} view
 * @returns {Drawing}
 */
function drawLines(view) {
  const { figure, offered, shown, theme } = view;
  const xs = offered.flatMap((series) => series.points.map(([x]) => x));
  const ys = shown.flatMap((series) => series.points.map(([, y]) => y ?? 0));
  const x = valueAxis(view, figure.x, 'x', [...xs, ...figure.marks.map((mark) => mark.value)], true);
  const y = valueAxis(view, figure.y, 'y', [...ys, ...figure.levels.map((level) => level.value)], false);

  /** @type {import('echarts').LineSeriesOption[]} */
  const lines = shown.map((series) => {
    const { color, dash, symbol } = lookOf(series, theme);
    const { points } = series;
    const [isContext, isAdvised] = [series.role === 'context', series.role === 'advised'];
    const isGap = (/** @type {number} */ index) => (points[index]?.[1] ?? null) === null;
    const isAlone = (/** @type {number} */ index) => isGap(index - 1) && isGap(index + 1);
    return {
      type: 'line',
      name: series.name,
      data: points.map(([across, up]) => [x.place(across), up === null ? NaN : y.place(up), across]),
      color,
      symbol,
      symbolSize: (_, { dataIndex }) => (points.length <= MOST_SYMBOLS ? 7 : isAlone(dataIndex) ? 4 : 0),
      showAllSymbol: true,
      lineStyle: { type: dash, width: isAdvised ? 3.5 : points.length <= MOST_SYMBOLS ? 2 : 1.5 },
      emphasis: { disabled: true },
      z: isContext ? 1 : isAdvised ? 3 : 2,
    };
  });

  /**
   * @param {Rule} rule
   * @param {'insideEndTop' | 'end'} position
   */
  const labelled = (rule, position) => {
    // A mark's label lies on the side of it that has more room.
    const isLeft = position === 'end' && 2 * x.place(rule.value) < x.option.min + (x.option.max ?? 0);
    const align = /** @type {'left' | 'right'} */ (isLeft ? 'left' : 'right');
    return { label: { formatter: () => rule.label, position, color: theme.muted, align } };
  };
  /** @type {import('echarts').LineSeriesOption} */
  const rules = {
    type: 'line',
    // Unseen, so that the axis has room for each level.
    data: figure.levels.map((level) => [x.place(xs[0]), y.place(level.value)]),
    symbol: 'none',
    lineStyle: { opacity: 0 },
    tooltip: { show: false },
    markLine: {
      silent: true,
      symbol: 'none',
      precision: 10,
      lineStyle: { color: '#7a8492', type: 'dotted', width: 1.5 },
      data: [
        ...figure.levels.map((level) => ({ yAxis: y.place(level.value), ...labelled(level, 'insideEndTop') })),
        ...figure.marks.map((mark) => ({ xAxis: x.place(mark.value), ...labelled(mark, 'end') })),
      ],
    },
  };

  const main = shown.flatMap((series) => (series.role === 'context' ? [] : series.points.map(([across]) => across)));
  const pixels = (view.width - MARGINS.left - MARGINS.right) / ((x.option.max ?? Infinity) - x.option.min);
  /** @param {number} pointed */
  const snapped = (pointed) => {
    const distance = (/** @type {number} */ at) => Math.abs(x.place(at) - x.place(pointed)) * pixels;
    const nearest = main.reduce((a, b) => (distance(b) < distance(a) ? b : a), main[0]);
    return distance(nearest) <= NEAR ? nearest : pointed;
  };

  const option = {
    ...commonOption(view),
    xAxis: x.option,
    yAxis: y.option,
    series: [...lines, rules],
    tooltip: tooltip(view, 'axis', ([, , pointed]) => {
      const at = snapped(pointed);
      return [`${figure.x.label}: ${inWords(at, figure.x.unit)}`, rowsAt(view, at)];
    }),
  };
  return { option, x, y };
}
