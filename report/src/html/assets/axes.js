// Axes: their ends, their ticks and their labels, for the whole figure or for a zoomed part.

/** The room that a label of an axis takes across, in pixels. */
const LABEL_WIDTH = 68;
const MARGINS = { left: 52, right: 24, top: 36, bottom: 48 };

/**
 * The least and the most of `values`, which may be too many to be arguments.
 * @param {number[]} values
 * @returns {Ends}
 */
function range(values) {
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  return [least, values.reduce((a, b) => Math.max(a, b), -Infinity)];
}

/** @param {View} view */
function labelsAcross({ width }) {
  return Math.max(3, Math.floor((width - MARGINS.left - MARGINS.right) / LABEL_WIDTH));
}

/**
 * @param {View} view
 * @param {string} name
 * @param {'x' | 'y'} side
 */
function axisFrame({ theme }, name, side) {
  const across = side === 'x';
  const padding = [0, 0, 0, across ? 0 : -50];
  return /** @type {const} */ ({
    name,
    nameLocation: across ? 'middle' : 'end',
    nameGap: across ? 28 : 16,
    nameMoveOverlap: false,
    nameTextStyle: { color: theme.muted, align: across ? 'center' : 'left', padding },
    axisLine: { show: across, onZero: false, lineStyle: { color: theme.faint } },
    axisTick: { show: across },
    axisLabel: { color: theme.muted, hideOverlap: true },
    splitLine: { show: !across, lineStyle: { color: theme.rule } },
  });
}

/**
 * An axis for `values`. A `tight` one ends where they do, and any other runs from zero to a round number.
 * @param {View} view
 * @param {Axis} axis
 * @param {'x' | 'y'} side
 * @param {number[]} values
 * @param {boolean} tight
 */
function valueAxis(view, axis, side, values, tight) {
  if (axis.log) return logAxis(view, axis, side, values);
  const zoom = view.zoom[side];
  const [least, most] = zoom ?? axis.span ?? range(values);
  // A few of the unit make for better ticks than one does.
  const [size, unit] = unitFor(most / 2, axis.unit);
  /** @param {number} value */
  const place = (value) => value / size;
  const notation = most >= 1e5 && axis.unit === 'count' ? 'compact' : 'standard';
  const ticks = new Intl.NumberFormat('en-US', { notation, maximumSignificantDigits: 6 });
  const ends = (tight || zoom !== undefined) && most > least;
  const frame = axisFrame(view, unit ? `${axis.label} (${unit})` : axis.label, side);
  const option = {
    ...frame,
    type: /** @type {const} */ ('value'),
    min: ends ? place(least) : 0,
    max: ends ? place(most) : axis.unit === 'share' && most > 0.8 ? 100 : undefined,
    minInterval: axis.unit === 'count' && most - least > 2 ? 1 : undefined,
    splitNumber: side === 'x' ? Math.min(6, labelsAcross(view)) : 5,
    axisLabel: {
      ...frame.axisLabel,
      showMinLabel: !ends || least === 0,
      showMaxLabel: !ends,
      formatter: (/** @type {number} */ tick) => ticks.format(tick),
    },
  };
  return { place, valueAt: (/** @type {number} */ at) => at * size, option };
}

/**
 * Round values between two ends of a logarithmic axis, at most `room` of them. They include `wanted`
 * if that is round.
 * @param {Ends} ends
 * @param {Unit} unit
 * @param {number} room
 * @param {number} wanted
 */
function logTicks([least, most], unit, room, wanted) {
  const base = unit === 'bytes' ? 2 : 10;
  const powers = Array.from({ length: base === 2 ? 64 : 20 }, (_, power) => base ** power);
  const inView = (/** @type {number[]} */ values) => values.filter((value) => value >= least && value <= most);
  const finer = inView(powers.flatMap((power) => (base === 2 ? [power] : [power, 2 * power, 5 * power])));
  if (finer.length >= 3) {
    const round = finer.length <= room || inView(powers).length < 2 ? finer : inView(powers);
    const [stride, anchor] = [Math.ceil(round.length / room), round.findLastIndex((value) => value <= wanted)];
    return round.filter((_, index) => (index - anchor) % stride === 0);
  }
  // So short a stretch is nearly linear.
  const steps = powers.flatMap((power) => (base === 2 ? [power] : [power, 2 * power, 5 * power]));
  const step = steps.find((step) => (most - least) / step <= room) ?? 1;
  return inView(Array.from({ length: room + 1 }, (_, n) => (Math.ceil(least / step) + n) * step));
}

/**
 * The logarithms go on a linear axis, so that zooming is even and ticks are round.
 * @param {View} view
 * @param {Axis} axis
 * @param {'x' | 'y'} side
 * @param {number[]} values
 */
function logAxis(view, axis, side, values) {
  const [least, most] = range(values.filter((value) => value > 0).map(Math.log2));
  const margin = Math.max((most - least) * 0.03, (2.2 - (most - least)) / 2);
  const [min, max] = view.zoom[side]?.map(Math.log2) ?? (least <= most ? [least - margin, most + margin] : [0, 1]);
  // The label that matters is a mark's, or else that of the largest size that was tried.
  const tried = view.offered.flatMap(({ role, points }) => (role === 'context' ? [] : points.map(([x]) => x)));
  const wanted = side === 'x' ? (view.figure.marks[0]?.value ?? range(tried)[1]) : 2 ** most;
  const room = side === 'x' ? labelsAcross(view) : 6;
  const ticks = logTicks([2 ** min, 2 ** max], axis.unit, room, wanted * (1 + 1e-9));
  const customValues = ticks.map(Math.log2);
  const formatter = (/** @type {number} */ tick) => inWords(Math.round(2 ** tick), axis.unit);
  const frame = axisFrame(view, axis.label, side);
  const option = {
    ...frame,
    type: /** @type {const} */ ('value'),
    min,
    max,
    axisTick: { ...frame.axisTick, customValues },
    axisLabel: { ...frame.axisLabel, customValues, formatter },
  };
  /** @param {number} value */
  const place = (value) => (value > 0 ? Math.log2(value) : NaN);
  return { place, valueAt: (/** @type {number} */ at) => 2 ** at, option };
}

/**
 * An axis of the figure's categories, on which a value is a position among them.
 * @param {View} view
 * @param {'x' | 'y'} side
 */
function categoryAxis(view, side) {
  const { categories } = view.figure;
  const [min, max] = view.zoom[side] ?? [0, categories.length - 1];
  const option = { type: /** @type {const} */ ('category'), data: categories, min, max };
  const valueAt = (/** @type {number} */ at) => Math.min(Math.max(at, min), max);
  return { place: (/** @type {number} */ value) => value, valueAt, option };
}
