// Dragging a box over a chart. A finger drags only across, since up and down must scroll the page.

/** A shorter drag, in pixels, is a click, or leaves that direction as it is. */
const LEAST_DRAG = 12;

/**
 * Calls `zoom` with the pixels that a drag covered across and down, each if it was long enough.
 * @param {HTMLElement} frame What holds the chart, and shows the box.
 * @param {() => { x: Ends, y: Ends }} area The pixels between the axes.
 * @param {(dragged: Zoom) => void} zoom
 */
function onDrag(frame, area, zoom) {
  const box = element('div', 'box');
  /** @type {{ x: number, y: number } | null} */
  let start = null;

  /** @param {PointerEvent} event */
  const position = (event) => {
    const [corner, { x, y }] = [frame.getBoundingClientRect(), area()];
    const within = (/** @type {number} */ at, /** @type {Ends} */ [least, most]) => Math.min(Math.max(at, least), most);
    return { x: within(event.clientX - corner.left, x), y: within(event.clientY - corner.top, y) };
  };
  /**
   * @param {PointerEvent} event
   * @returns {Zoom}
   */
  const dragged = (event) => {
    const [from, to] = [start, position(event)];
    const covered = (/** @type {'x' | 'y'} */ side) =>
      from && Math.abs(to[side] - from[side]) >= LEAST_DRAG ? range([from[side], to[side]]) : undefined;
    return { x: covered('x'), y: event.pointerType === 'touch' ? undefined : covered('y') };
  };
  const end = () => {
    start = null;
    box.remove();
  };

  frame.addEventListener('pointerdown', (event) => {
    if (event.button === 0 && event.isPrimary) start = position(event);
  });
  addEventListener('pointermove', (event) => {
    if (!start) return;
    const { x, y } = dragged(event);
    if (!x && !y) return box.remove();
    const [[left, right], [top, bottom]] = [x ?? area().x, y ?? area().y];
    box.style.cssText = `left: ${left}px; top: ${top}px; width: ${right - left}px; height: ${bottom - top}px`;
    frame.append(box);
  });
  addEventListener('pointerup', (event) => {
    if (!start) return;
    const covered = dragged(event);
    end();
    if (covered.x || covered.y) zoom(covered);
  });
  addEventListener('pointercancel', end);
}
