// A browser and a scratch folder. `cargo xtask browser` names the programs in the environment.

import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';

/** @typedef {import('playwright-core').Page} Page */
/** @typedef {import('playwright-core').Locator} Locator */

export const WIDE = { viewport: { width: 1280, height: 900 } };
export const PHONE = { viewport: { width: 375, height: 800 }, hasTouch: true, isMobile: true };

/** @param {string} name */
export function setting(name) {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set; run this through cargo xtask browser`);
  return value;
}

export class Lab {
  folder = mkdtempSync(join(tmpdir(), 'blklab-browser-'));

  /** @param {import('playwright-core').Browser} browser */
  constructor(browser) {
    this.browser = browser;
    copyFileSync(setting('BLKLAB_DEMO'), this.path('demo.blt'));
  }

  static async start() {
    // Chromium's sandbox refuses to start as root.
    const chromiumSandbox = process.getuid?.() !== 0;
    const args = ['--disable-gpu', '--disable-quic'];
    return new Lab(await chromium.launch({ executablePath: setting('CHROMIUM'), chromiumSandbox, args }));
  }

  async stop() {
    await this.browser.close();
    rmSync(this.folder, { recursive: true });
  }

  /** @param {string} name */
  path(name) {
    return join(this.folder, name);
  }

  /**
   * Runs blklab in the folder, and returns what it printed.
   * @param {string[]} args
   */
  blklab(args) {
    const options = /** @type {const} */ ({ cwd: this.folder, encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 30 });
    return execFileSync(setting('BLKLAB_BIN'), args, options);
  }

  /**
   * Opens a page. `faults` gathers every request that it makes and every error that it logs.
   * @param {string} name
   * @param {import('playwright-core').BrowserContextOptions} screen
   */
  async open(name, screen = WIDE) {
    const page = await this.browser.newPage({ ...screen, offline: true });
    const address = pathToFileURL(this.path(name)).href;
    /** @type {string[]} */
    const faults = [];
    page.on('request', (request) => request.url() === address || faults.push(`request: ${request.url()}`));
    page.on('pageerror', (error) => faults.push(`exception: ${error.stack}`));
    page.on('console', (message) => faults.push(`console: ${message.text()}`));
    await page.goto(address);
    return { page, faults };
  }
}

/**
 * @param {Page} page
 * @param {string} title
 */
export function figure(page, title) {
  return page.locator('figure', { has: page.getByRole('heading', { name: title, exact: true }) });
}

/**
 * @param {Locator} within
 * @param {string} name
 */
export function press(within, name) {
  return within.getByRole('button', { name, exact: true }).click();
}

/**
 * The place in the window that is at these shares of a figure's width and height.
 * @param {Locator} frame
 * @param {number} across
 * @param {number} down
 * @returns {Promise<[number, number]>}
 */
export async function spot(frame, across, down) {
  const plot = frame.locator('.plot');
  await plot.evaluate((element) => element.scrollIntoView({ block: 'center' }));
  const box = await plot.boundingBox();
  if (!box) throw new Error('the figure is not displayed');
  return [box.x + across * box.width, box.y + down * box.height];
}

/**
 * Drags the mouse between two places of a figure, each given as shares of its width and height.
 * @param {Locator} frame
 * @param {[number, number]} from
 * @param {[number, number]} to
 */
export async function drag(frame, from, to) {
  const { mouse } = frame.page();
  await mouse.move(...(await spot(frame, ...from)));
  await mouse.down();
  await mouse.move(...(await spot(frame, ...to)), { steps: 2 });
  await mouse.up();
}

/**
 * Points at a datum of a figure's first series, and reads the tooltip's heading and rows.
 * @param {Locator} frame
 * @param {number} index
 */
export async function tooltipAt(frame, index) {
  const [left, top] = await spot(frame, 0, 0);
  const [x, y] = await frame.locator('.plot').evaluate((plot, index) => {
    const chart = /** @type {import('echarts').ECharts} */ (echarts.getInstanceByDom(/** @type {HTMLElement} */ (plot)));
    chart.dispatchAction({ type: 'hideTip' });
    const [series] = /** @type {{ type: string, data: number[][] }[]} */ (chart.getOption().series);
    const [a, b, c, d] = series.data[index];
    const [x, y] = chart.convertToPixel('grid', series.type === 'custom' ? [(a + c) / 2, (b + d) / 2] : [a, b]);
    // A point on the frame's edge may round to just outside it.
    return series.type === 'line' ? [x, chart.getHeight() / 2] : [x, y + Number(series.type === 'bar')];
  }, index);
  const tip = frame.locator('.tip');
  await frame.page().mouse.move(0, 0);
  await tip.waitFor({ state: 'hidden' });
  await frame.page().mouse.move(left + x, top + y);
  await tip.waitFor();
  const [names, values] = await Promise.all(['.name', 'b'].map((part) => tip.locator(part).allTextContents()));
  const rows = Object.fromEntries(names.map((name, row) => [name, values[row]]));
  return { heading: await tip.locator('.heading').innerText(), rows };
}

/**
 * Presses a figure's button to save it, and returns the file's name and place.
 * @param {Locator} frame
 * @param {'PNG' | 'SVG'} format
 */
export async function save(frame, format) {
  const [download] = await Promise.all([frame.page().waitForEvent('download'), press(frame, `Save ${format}`)]);
  return { name: download.suggestedFilename(), path: await download.path() };
}

/**
 * The text of each row of a table, by its column's heading.
 * @param {Page} page
 * @param {string} title
 */
export function tableRows(page, title) {
  const section = page.locator('section', { has: page.getByRole('heading', { name: title, exact: true }) });
  return section.locator('table').evaluate((/** @type {HTMLTableElement} */ table) => {
    const [headings, ...rows] = [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent ?? ''));
    return rows.map((row) => Object.fromEntries(row.map((text, column) => [headings[column], text])));
  });
}
