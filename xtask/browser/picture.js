// Photographs the top of the demo capture's report, for the README.

import { Lab, figure, setting } from './lab.js';

const REPLAY = 'replay demo.blt -p none,lru,s3fifo,lirs,lirs+write-back,opt -c 2MiB,8MiB,16MiB,32MiB --html p.html';

const lab = await Lab.start();
try {
  lab.blklab(REPLAY.split(' '));
  const { page } = await lab.open('p.html', { viewport: { width: 1200, height: 900 } });
  const last = await figure(page, 'Miss ratio').boundingBox();
  if (!last) throw new Error('the page has no miss ratios');
  const clip = { x: 0, y: 0, width: 1200, height: last.y + last.height + 16 };
  await page.screenshot({ path: setting('BLKLAB_PICTURE'), clip, fullPage: true });
} finally {
  await lab.stop();
}
