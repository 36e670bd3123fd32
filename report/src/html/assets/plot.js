// What every kind of chart shares: its frame and its tooltips.

/**
 * @param {View} view
 * @returns {Option}
 */
function commonOption({ theme }) {
  return {
    animation: false,
    backgroundColor: theme.paper,
    textStyle: { fontFamily: FONT, color: theme.ink },
    grid: { ...MARGINS, outerBoundsMode: 'none' },
  };
}

/** @typedef {[series: Series, value: string]} TipRow */

/**
 * A tooltip. `describe` gets the datum under the pointer, and gives a heading and rows.
 * @param {View} view
 * @param {'axis' | 'item'} trigger
 * @param {(datum: number[]) => [string, TipRow[]]} describe
 * @returns {import('echarts').TooltipComponentOption}
 */
function tooltip({ theme }, trigger, describe) {
  return {
    trigger,
    confine: true,
    className: 'tip',
    transitionDuration: 0,
    backgroundColor: theme.paper,
    borderColor: theme.rule,
    textStyle: { color: theme.ink, fontSize: 13 },
    formatter(pointed) {
      const [heading, rows] = describe(/** @type {number[]} */ ([pointed].flat()[0].value));
      const lines = rows.map(([series, value]) =>
        element('div', 'row', swatch(series, theme), element('span', 'name', series.name), element('b', '', value)),
      );
      return element('div', '', element('div', 'heading', heading), ...lines);
    },
  };
}

/**
 * The rows of a tooltip for the series that have a point at `x`.
 * @param {View} view
 * @param {number} x
 */
function rowsAt({ figure, shown }, x) {
  return shown.flatMap((series) => {
    const y = series.points.find((point) => point[0] === x)?.[1] ?? null;
    return y === null ? [] : [/** @type {TipRow} */ ([series, inWords(y, figure.y.unit)])];
  });
}
