// Colours, dashes and symbols. A name keeps its look in every chart.

const FONT = 'system-ui, sans-serif';

// The lines' colours are from Okabe and Ito's palette and Paul Tol's, which were made for colour-blind
// readers. The heat map's are ColorBrewer's yellow-green-blue, which survives printing in grey.
/** @type {Theme} For paper and for saved figures too. */
const LIGHT = {
  paper: '#ffffff',
  ink: '#1c2430',
  muted: '#5b6675',
  rule: '#e4e8ee',
  faint: '#b4bdc9',
  reads: '#004488',
  policies: ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#d55e00', '#56b4e9', '#332288', '#999933'],
  heat: ['#c7e9b4', '#7fcdbb', '#41b6c4', '#1d91c0', '#225ea8', '#0c2c84'],
};
/** @type {Theme} */
const DARK = {
  paper: '#14181f',
  ink: '#e6eaf0',
  muted: '#9ba6b5',
  rule: '#2b323d',
  faint: '#566070',
  reads: '#6699cc',
  policies: ['#56b4e9', '#e69f00', '#2fbf94', '#cc79a7', '#ee7733', '#f0e442', '#a496f0', '#999933'],
  heat: ['#1f3f8f', '#225ea8', '#1d91c0', '#41b6c4', '#7fcdbb', '#edf8b1'],
};
const PREFERS_DARK = matchMedia('screen and (prefers-color-scheme: dark)');

const SYMBOLS = ['circle', 'rect', 'triangle', 'diamond', 'roundRect'];
/** @type {Look['dash'][]} */
const DASHES = ['solid', 'dashed', 'dotted'];

/** @type {Map<string, number>} Each policy's turn among the looks. */
const turns = new Map();

/**
 * @param {Series} series
 * @param {Theme} theme
 * @returns {Look}
 */
function lookOf({ name, role }, theme) {
  if (role === 'context') return { color: theme.faint, dash: 'solid', symbol: 'none' };
  if (role === 'operation') {
    const color = name === 'reads' ? theme.reads : name === 'writes' ? '#ddaa33' : '#bb5566';
    return { color, dash: 'solid', symbol: 'circle' };
  }
  if (name === 'none' || name === 'no cache') return { color: '#7a8492', dash: 'dotted', symbol: 'emptyCircle' };
  if (name === 'infinite') return { color: '#7a8492', dash: 'dashed', symbol: 'emptyRect' };
  if (name === 'opt') return { color: theme.ink, dash: 'dashed', symbol: 'emptyCircle' };
  const turn = turns.get(name) ?? turns.size;
  turns.set(name, turn);
  const colors = theme.policies;
  return {
    color: colors[turn % colors.length],
    dash: DASHES[Math.floor(turn / colors.length) % DASHES.length],
    symbol: SYMBOLS[turn % SYMBOLS.length],
  };
}

/**
 * @param {Series} series
 * @param {Theme} theme
 */
function swatch(series, theme) {
  // A heat map's colours are of counts, so its series have none of their own.
  if (series.grid) return element('span', 'swatch tick');
  const { color, dash } = lookOf(series, theme);
  const made = element('span', `swatch ${series.role}`);
  made.style.borderTopColor = color;
  made.style.borderTopStyle = dash;
  return made;
}
