// Sorts a table by the heading that is pressed: up, then down, then as it came. On a screen that is too
// narrow for a table, each row becomes a card that repeats the headings.

const WIDEST_FOR_CARDS = 900;
const NATURAL_ORDER = new Intl.Collator('en', { numeric: true });

/**
 * Numbers go by their exact values, and come before cells without one in either direction.
 * @param {HTMLElement} a
 * @param {HTMLElement} b
 * @param {number} direction
 */
function compareCells(a, b, direction) {
  const [first, second] = [a, b].map((cell) => Number(cell.dataset.value));
  if (isNaN(first) !== isNaN(second)) return isNaN(first) ? 1 : -1;
  const [above, below] = [a, b].map((cell) => cell.textContent ?? '');
  if (!above !== !below) return above ? -1 : 1;
  return direction * (isNaN(first) ? NATURAL_ORDER.compare(above, below) : first - second);
}

for (const table of document.querySelectorAll('table')) {
  const [headings, rows] = [[...table.querySelectorAll('th')], [...table.tBodies[0].rows]];
  headings.forEach((heading, column) => {
    const sort = () => {
      const direction = { ascending: -1, descending: 0 }[heading.ariaSort ?? ''] ?? 1;
      for (const other of headings) other.ariaSort = null;
      if (direction !== 0) heading.ariaSort = direction > 0 ? 'ascending' : 'descending';
      const sorted = [...rows].sort((a, b) => direction && compareCells(a.cells[column], b.cells[column], direction));
      table.tBodies[0].append(...sorted);
    };
    if (heading.textContent) heading.replaceChildren(button(sort, heading.textContent));
    for (const row of rows) row.cells[column].dataset.label = heading.textContent ?? '';
  });
  for (const cell of table.querySelectorAll('td')) cell.classList.toggle('blank', cell.textContent === '-');
  const fit = () => {
    table.classList.remove('cards');
    const room = table.parentElement?.clientWidth ?? 0;
    table.classList.toggle('cards', room < WIDEST_FOR_CARDS && table.offsetWidth > room);
  };
  fit();
  addEventListener('resize', fit);
}
