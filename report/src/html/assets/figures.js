// Turns each <figure> into a chart, with its choices, its legend and its buttons.

const DRAW = { lines: drawLines, bars: drawBars, ranking: drawRanking, heat: drawHeat };
const SAVED = { width: 1000, height: 560 };
/** What fits between the margins of A4 and of Letter. */
const PRINTED_WIDTH = 660;

class Panel {
  /** @type {Panel[]} */
  static all = [];
  static isPrinting = false;
  /** @type {Zoom} */
  zoom = {};

  /** @param {HTMLElement} frame */
  constructor(frame) {
    /** @type {Figure} */
    this.figure = JSON.parse(frame.querySelector('script')?.textContent ?? '');
    /** The names of the series that are switched off. */
    this.off = new Set(this.figure.series.filter((series) => series.hidden).map((series) => series.name));
    this.choices = [...new Set(this.figure.series.flatMap((series) => series.choice ?? []))];
    const first = this.figure.chooser?.[1] ?? '';
    this.choice = this.choices.includes(first) ? first : this.choices[0];
    this.chooser = element('div', 'chooser');
    this.legend = element('div', 'legend');
    this.plot = element('div', 'plot');
    this.plot.role = 'img';
    this.plot.ariaLabel = `${this.figure.title}: ${this.figure.y.label} against ${this.figure.x.label}`;
    const surface = element('div', 'surface', this.plot);
    this.reset = button(() => this.zoomTo({}), 'Reset zoom');
    const saves = [button(() => this.save('png'), 'Save PNG'), button(() => this.save('svg'), 'Save SVG')];
    const tools = element('div', 'tools', element('span', '', 'Drag across the chart to zoom'), this.reset, ...saves);
    frame.append(this.chooser, this.legend, surface, tools);
    // A heat map has too many shapes to be quick as SVG.
    this.chart = echarts.init(this.plot, null, { renderer: this.figure.kind === 'heat' ? 'canvas' : 'svg' });
    this.plot.addEventListener('dblclick', () => this.zoomTo({}));
    onDrag(surface, () => this.area(), (dragged) => this.zoomInto(dragged));
    this.showControls();
    this.drawing = this.draw();
    new ResizeObserver(() => Panel.isPrinting || this.fit(this.plot.clientWidth)).observe(this.plot);
  }

  /**
   * @param {number} width
   * @returns {View}
   */
  view(width, theme = PREFERS_DARK.matches && !Panel.isPrinting ? DARK : LIGHT) {
    const { figure, zoom } = this;
    const offered = figure.series.filter(({ choice }) => choice === null || choice === this.choice);
    return { figure, offered, shown: offered.filter(({ name }) => !this.off.has(name)), width, zoom, theme };
  }

  showControls() {
    const what = this.figure.chooser?.[0];
    const choices = this.choices.map((choice) => {
      const alike = () => Panel.all.filter((panel) => panel.figure.chooser?.[0] === what);
      const made = button(() => alike().forEach((panel) => panel.choose(choice)), choice);
      made.ariaPressed = String(choice === this.choice);
      return made;
    });
    if (what && choices.length > 0) this.chooser.replaceChildren(element('span', '', what), ...choices);
    const { offered, theme } = this.view(0);
    const toggles = offered.map((series) => {
      const made = button((pressed) => this.toggle(series.name, pressed), swatch(series, theme), series.name);
      made.className = series.role;
      made.ariaPressed = String(!this.off.has(series.name));
      return made;
    });
    this.legend.replaceChildren(...toggles);
  }

  /** @param {string} choice */
  choose(choice) {
    if (!this.choices.includes(choice)) return;
    const hadFocus = this.chooser.contains(document.activeElement);
    this.choice = choice;
    this.showControls();
    if (hadFocus) this.chooser.querySelectorAll('button')[this.choices.indexOf(choice)].focus();
    // Another device has other offsets.
    this.zoomTo(this.figure.kind === 'heat' ? { x: this.zoom.x } : this.zoom);
  }

  /**
   * @param {string} name
   * @param {HTMLButtonElement} pressed
   */
  toggle(name, pressed) {
    if (!this.off.delete(name)) this.off.add(name);
    pressed.ariaPressed = String(!this.off.has(name));
    this.draw();
  }

  /** @returns {{ x: Ends, y: Ends }} */
  area() {
    const { left, right, top, bottom } = /** @type {typeof MARGINS} */ (this.drawing.option.grid);
    return { x: [left, this.chart.getWidth() - right], y: [top, this.chart.getHeight() - bottom] };
  }

  /** @param {Zoom} dragged In pixels. */
  zoomInto(dragged) {
    /** @param {'x' | 'y'} side */
    const values = (side) => {
      const axis = side === 'x' ? { xAxisIndex: 0 } : { yAxisIndex: 0 };
      const valueAt = (/** @type {number} */ pixel) => this.drawing[side].valueAt(this.chart.convertFromPixel(axis, pixel));
      const pixels = dragged[side];
      return pixels ? range(pixels.map(valueAt)) : this.zoom[side];
    };
    this.zoomTo({ x: values('x'), y: values('y') });
  }

  /** @param {Zoom} zoom */
  zoomTo(zoom) {
    this.zoom = zoom;
    this.draw();
  }

  /** @returns {Drawing} */
  draw() {
    const drawing = DRAW[this.figure.kind](this.view(this.chart.getWidth()));
    this.chart.setOption(drawing.option, true);
    this.reset.disabled = !this.zoom.x && !this.zoom.y;
    this.drawing = drawing;
    return drawing;
  }

  /** @param {number} width */
  fit(width) {
    if (width === this.chart.getWidth()) return;
    this.chart.resize({ width });
    this.draw();
  }

  /** Draws it afresh, for another theme or for paper. */
  restyle() {
    this.chart.resize({ width: Panel.isPrinting ? PRINTED_WIDTH : this.plot.clientWidth });
    this.showControls();
    this.draw();
  }

  /**
   * Saves the chart as it now is, with the title and the legend that the page has around it.
   * @param {'png' | 'svg'} format
   */
  save(format) {
    const view = this.view(SAVED.width, LIGHT);
    const { option } = DRAW[this.figure.kind](view);
    const names = view.shown.map((series) => series.name);
    const lines = Math.ceil(names.reduce((sum, name) => sum + 8 * name.length + 45, 0) / (SAVED.width - 200));
    const top = 62 + 24 * lines;
    const about = [document.querySelector('.trace')?.textContent, this.choice];
    if (this.figure.kind === 'heat') about.push(names.join(' and '));
    const [grid, scale] = [option.grid, option.visualMap].map((part) => [part].flat()[0]);
    Object.assign(grid ?? {}, { top: top + 30, bottom: 56, right: 32 });
    Object.assign(scale ?? {}, { top, right: 32 });
    option.title = { text: this.figure.title, subtext: about.filter(Boolean).join(', '), left: 2, top: 8 };
    if (!scale) option.legend = { data: names, left: 2, top: 58 };

    const host = element('div', '');
    const renderer = format === 'svg' ? 'svg' : 'canvas';
    const chart = echarts.init(host, null, { ...SAVED, height: SAVED.height + 24 * lines, renderer });
    chart.setOption(option);
    const name = `${this.figure.title.toLowerCase().replace(/\W+/g, '-')}.${format}`;
    if (format === 'svg') {
      download(new Blob([chart.renderToSVGString()], { type: 'image/svg+xml' }), name);
    } else {
      chart.renderToCanvas({ pixelRatio: 2 }).toBlob((image) => image && download(image, name));
    }
    chart.dispose();
  }
}

for (const frame of document.querySelectorAll('figure')) Panel.all.push(new Panel(frame));

/** @param {boolean} isPrinting */
function restyleAll(isPrinting) {
  Panel.isPrinting = isPrinting;
  for (const panel of Panel.all) panel.restyle();
}
addEventListener('beforeprint', () => restyleAll(true));
addEventListener('afterprint', () => restyleAll(false));
PREFERS_DARK.addEventListener('change', () => restyleAll(Panel.isPrinting));
