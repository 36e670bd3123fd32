// A heat map of the series that are switched on, added together.

/**
 * @param {View} view
 * @returns {Drawing}
 */
function drawHeat(view) {
  const { figure, offered, shown, theme } = view;
  const grid = offered[0].grid ?? { x: [0, 1], y: [0, 1] };
  const startOf = (/** @type {number} */ column) => grid.x[0] + column * grid.x[1];
  const offsetOf = (/** @type {number} */ row) => grid.y[0] + row * grid.y[1];
  const all = offered.flatMap((series) => series.cells);
  const [, columns] = range(all.map(([column]) => column + 1));
  const [, rows] = range(all.map(([, row]) => row + 1));
  const x = valueAxis(view, figure.x, 'x', [startOf(0), startOf(columns)], true);
  const y = valueAxis(view, figure.y, 'y', [offsetOf(0), offsetOf(rows)], true);

  /** @type {Map<number, number[]>} Each series' count, by a cell's number. */
  const cells = new Map();
  shown.forEach((series, position) => {
    for (const [column, row, count] of series.cells) {
      const counts = cells.get(column * rows + row) ?? shown.map(() => 0);
      counts[position] = count;
      cells.set(column * rows + row, counts);
    }
  });
  const data = [...cells].map(([cell, counts]) => {
    const [column, row] = [Math.floor(cell / rows), cell % rows];
    const corners = [0, 1].flatMap((side) => [x.place(startOf(column + side)), y.place(offsetOf(row + side))]);
    return [...corners, Math.log10(counts.reduce((a, b) => a + b)), column, row];
  });
  const [coldest, hottest] = data.length > 0 ? range(data.map((datum) => datum[4])) : [0, 0];
  const [fewest, most] = [coldest, hottest].map((power) => inWords(Math.round(10 ** power), 'count'));

  /**
   * @param {(step: number) => number} edge
   * @param {number} step
   * @param {Axis} axis
   */
  const span = (edge, step, axis) => `${inWords(edge(step), axis.unit)} to ${inWords(edge(step + 1), axis.unit)}`;
  /** @type {Option} */
  const option = {
    ...commonOption(view),
    xAxis: x.option,
    yAxis: y.option,
    visualMap: {
      dimension: 4,
      min: coldest,
      max: Math.max(hottest, coldest + 1e-9),
      inRange: { color: hottest > coldest ? theme.heat : [theme.heat[3], theme.heat[3]] },
      text: [`${most} ${most === '1' ? 'request' : 'requests'}`, fewest],
      textStyle: { color: theme.muted },
      orient: 'horizontal',
      right: MARGINS.right,
      top: 6,
      padding: 0,
      itemWidth: 10,
      itemHeight: 80,
      hoverLink: false,
    },
    series: {
      type: 'custom',
      data,
      encode: { x: [0, 2], y: [1, 3] },
      clip: true,
      progressive: 0,
      renderItem(_, api) {
        const corner = (/** @type {number} */ n) => api.coord([api.value(n), api.value(n + 1)]).map(Math.round);
        const [[left, bottom], [right, top]] = [corner(0), corner(2)];
        const shape = { x: left, y: top, width: Math.max(right - left, 1), height: Math.max(bottom - top, 1) };
        return { type: 'rect', shape, style: { fill: String(api.visual('color')) } };
      },
    },
    tooltip: tooltip(view, 'item', ([, , , , , column, row]) => [
      `${span(startOf, column, figure.x)}, at ${span(offsetOf, row, figure.y)}`,
      shown.map((series, n) => [series, inWords(cells.get(column * rows + row)?.[n] ?? 0, 'count')]),
    ]),
  };
  return { option, x, y };
}
