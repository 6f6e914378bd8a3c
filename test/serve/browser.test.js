// A visitor in Chromium. CHROMIUM names the program where it is not Debian's.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { after, before, test } from 'node:test';
import { chromium } from 'playwright-core';
import { until } from '../helpers/faults.js';
import { ROOT } from '../helpers/files.js';

const MARKUP = '</script><img src="/planted"><b>bold</b>';
let demo, browser, url;

before(async () => {
  demo = spawn(process.execPath, ['scripts/demo-serve.js', '--port', '0', '--write'], {
    cwd: ROOT,
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, MJLD_TOKEN: '' },
  });
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  const log = [];
  for await (const line of createInterface(demo.stderr)) {
    log.push(line);
    url = /http:\/\/127\.0\.0\.1:\d+/.exec(line)?.[0];
    if (url) break;
  }
  assert.ok(url, log.join('\n'));
});

after(async () => {
  await browser?.close();
  if (demo.kill()) await once(demo, 'exit');
});

/** A request for another host is stopped, and fails the test, as does an error in a script. */
async function visiting(options, work) {
  const page = await browser.newPage(options);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  await page.route(
    ({ origin }) => origin !== url,
    (route) => faults.push(route.request().url()) && route.abort(),
  );
  const follow = async (name, title = name) => {
    await page.getByRole('link', { name, exact: true }).first().click();
    await page.getByRole('heading', { name: title, exact: true, level: 1 }).waitFor();
    // On a busy machine, a part of a page may miss its time limit.
    await until(async () => !(await page.content()).includes('takes too long') || void (await page.reload()));
    const root = page.locator('html');
    assert.ok(await root.evaluate((own) => own.scrollWidth <= own.clientWidth), `${title} is too wide`);
  };
  await work(page, follow);
  assert.deepEqual(faults, []);
  await page.close();
}

test('a visitor with a phone and no scripts goes from the front page to a list, a document and a linked one', () =>
  visiting({ viewport: { width: 360, height: 700 }, javaScriptEnabled: false }, async (page, follow) => {
    await page.goto(url);
    await follow('Order');
    await follow('65f1c0de0000000000000001');
    await follow('Ines Varga');
    assert.equal(page.url(), `${url}/api/customer/1`);
    assert.match(await page.innerText('main'), /addressLocality\s+Oban/);
    assert.doesNotMatch(await page.content(), /not-a-real-hash/);

    assert.match(await page.innerText('main'), /What links here\s+customer of\s+65f1c0de0000000000000001/);
    await follow('Person', 'Customer');
    await follow('Tomás Ferreira');
  }));

test('a visitor with no scripts searches, filters a list, and is told of a mistake', () =>
  visiting({ viewport: { width: 360, height: 700 }, javaScriptEnabled: false }, async (page, follow) => {
    await page.goto(url);
    await page.getByRole('searchbox').fill('FERREIRA tomás');
    await page.keyboard.press('Enter');
    await follow('Tomás Ferreira');

    await follow('Person', 'Customer');
    await page.getByText('Filter', { exact: true }).click();
    await page.getByLabel('name', { exact: true }).fill('Ines Varga');
    await page.getByRole('button', { name: 'Apply' }).click();
    await page.getByText('Only those where name is Ines Varga').waitFor();
    assert.deepEqual(await page.locator('.list td a').allInnerTexts(), ['Ines Varga']);

    assert.equal((await page.goto(`${url}/api/customer?nmae=x`)).status(), 400);
    assert.match(await page.getByRole('alert').innerText(), /no such field.*name/);
    await follow('Ontology');
  }));

test('markup in data stays text, and only web IRIs become links', () =>
  visiting({}, async (page) => {
    const created = await page.request.post(`${url}/api/customer`, { data: { _id: 9, name: MARKUP } });
    await page.goto(created.headers().location);
    assert.equal(await page.innerText('h1'), MARKUP);
    assert.equal(await page.locator('img, b').count(), 0);
    assert.ok(JSON.stringify(JSON.parse(await page.textContent('script'))).includes(JSON.stringify(MARKUP)));

    const missing = await page.goto(`${url}/resource?iri=javascript:void(0)`);
    assert.equal(missing.status(), 404);
    const links = await page.locator('a').evaluateAll((all) => all.map(({ href }) => href));
    assert.deepEqual([...new Set(links.map((link) => new URL(link).origin))], [url]);
  }));

test('a visitor makes a request from Swagger UI', () =>
  visiting({}, async (page) => {
    await page.goto(url);
    await page.getByRole('link', { name: 'API', exact: true }).click();
    const operation = page.locator('.opblock-get', { has: page.locator('[data-path="/api/customer"]') });
    await operation.locator('.opblock-summary-control').click();
    const button = operation.getByRole('button', { name: /Try it out|Execute/ });
    if ((await button.innerText()) !== 'Execute') await button.click();
    await operation.getByRole('button', { name: 'Execute' }).click();
    await operation.locator('.live-responses-table', { hasText: 'Ines Varga' }).waitFor();
  }));
