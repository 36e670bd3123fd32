// Bars over named categories: upright for a histogram, and level for a ranking.

/**
 * @param {View} view
 * @param {(value: number) => number} place
 * @param {boolean} isLevel
 * @returns {Option}
 */
function barsAlong(view, place, isLevel) {
  const { figure, shown } = view;
  const tip = tooltip(view, 'axis', (datum) => {
    const category = datum[isLevel ? 1 : 0];
    return [`${figure.x.label} ${figure.categories[category]}`, rowsAt(view, category)];
  });
  return {
    ...commonOption(view),
    tooltip: { ...tip, axisPointer: { type: 'shadow' } },
    series: shown.map((series) => ({
      type: 'bar',
      name: series.name,
      color: lookOf(series, view.theme).color,
      stack: isLevel ? 'all' : undefined,
      barGap: 0,
      barMaxWidth: isLevel ? 22 : 40,
      data: series.points.map(([at, value]) => (isLevel ? [place(value ?? 0), at] : [at, place(value ?? 0)])),
    })),
  };
}

/**
 * @param {View} view
 * @returns {Drawing}
 */
function drawBars(view) {
  const { figure } = view;
  const points = view.shown.flatMap((series) => series.points);
  const heights = points.map(([, value]) => value ?? 0);
  const [x, y] = [categoryAxis(view, 'x'), valueAxis(view, figure.y, 'y', heights, false)];
  // Where not every label fits, the tallest bar keeps its own.
  const tallest = points[heights.indexOf(range(heights)[1])]?.[0] ?? 0;
  const stride = Math.ceil((x.option.max - x.option.min + 1) / labelsAcross(view));
  const frame = axisFrame(view, figure.x.label, 'x');
  const axisLabel = { ...frame.axisLabel, interval: (/** @type {number} */ at) => (at - tallest) % stride === 0 };
  const axisTick = { show: true, alignWithLabel: true };
  const xAxis = { ...frame, ...x.option, axisLabel, axisTick };
  return { option: { ...barsAlong(view, y.place, false), xAxis, yAxis: y.option }, x, y };
}

/**
 * @param {View} view
 * @returns {Drawing}
 */
function drawRanking(view) {
  const { figure, width, theme } = view;
  const lengths = view.shown.flatMap((series) => series.points.map(([, value]) => value ?? 0));
  const names = Math.min(8 * Math.max(...figure.categories.map((name) => name.length)), 0.38 * width);
  const x = valueAxis({ ...view, width: width - names }, figure.y, 'x', lengths, false);
  const y = categoryAxis(view, 'y');
  const bars = barsAlong(view, x.place, true);
  /** @type {Option} */
  const option = {
    ...bars,
    grid: { ...bars.grid, left: names + 12 },
    xAxis: { ...x.option, splitLine: { show: true, lineStyle: { color: theme.rule } } },
    yAxis: {
      ...y.option,
      inverse: true,
      axisLine: { show: false },
      axisTick: { show: false },
      axisLabel: { color: theme.ink, interval: 0, width: names, overflow: 'truncate' },
    },
  };
  return { option, x, y };
}
