// A visitor in Chromium. CHROMIUM names the program where it is not Debian's.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';
import { after, before, test } from 'node:test';
import { chromium } from 'playwright-core';
import { until } from '../helpers/faults.js';
import { ROOT } from '../helpers/files.js';

const MARKUP = '</script><img src="/planted"><b>bold</b>';
const PHONE = { viewport: { width: 360, height: 700 }, javaScriptEnabled: false };
const DESKTOP = {};
/** A window is slow to open, so the tests that give the same options share one. */
const contexts = new Map();
let demo, browser, url;

before(async () => {
  demo = spawn(process.execPath, ['scripts/demo-serve.js', '--port', '0', '--write', '--sparql'], {
    cwd: ROOT,
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, MJLD_TOKEN: '' },
  });
  browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
    args: ['--disable-gpu', '--disable-software-rasterizer', '--in-process-gpu'],
  });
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
  if (!contexts.has(options)) contexts.set(options, await browser.newContext(options));
  const context = contexts.get(options);
  const page = context.pages()[0] ?? (await context.newPage());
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
  await page.unrouteAll();
}

test('a visitor with a phone and no scripts goes from the front page to a list, a document and a linked one', () =>
  visiting(PHONE, async (page, follow) => {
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
  visiting(PHONE, async (page, follow) => {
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
  visiting(DESKTOP, async (page) => {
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

test('a visitor with only a keyboard reaches the search box, a row and the filter form', () =>
  visiting(PHONE, async (page) => {
    const tabTo = async (selector) => {
      const focused = page.locator(`${selector}:focus`);
      for (let presses = 0; (await focused.count()) === 0; presses++) {
        assert.ok(presses < 30, `Tab does not reach ${selector}`);
        await page.keyboard.press('Tab');
      }
    };
    const enter = (address) => Promise.all([page.waitForURL(address), page.keyboard.press('Enter')]);
    await page.goto(`${url}/api/customer`);
    await tabTo('summary');
    await page.keyboard.press('Enter');
    await tabTo('input[name="name"]');
    await page.keyboard.type('Ines Varga');
    await enter(/name=Ines\+Varga/);
    await tabTo('.list td a');
    await enter(`${url}/api/customer/1`);
    await tabTo('input[type="search"]');
    await page.keyboard.type('Ferreira');
    await enter(`${url}/search?q=Ferreira`);
    assert.match(await page.innerText('main'), /Tomás Ferreira/);
  }));

test('axe finds no serious fault on any kind of page, in light or dark', () =>
  visiting({}, async (page) => {
    // The pages' policy does not apply to a script that the browser is given in this way.
    await page.addInitScript({ path: createRequire(import.meta.url).resolve('axe-core/axe.min.js') });
    const faults = [];
    for (const [path, status = 200] of [
      ['/'],
      ['/api/customer'],
      ['/api/customer/1'],
      ['/search?q=ines'],
      [`/fragments?subject=${encodeURIComponent('https://shop.example/api/customer/1')}`],
      ['/api/customer?nmae=x', 400],
    ]) {
      assert.equal((await page.goto(url + path)).status(), status, path);
      // Axe passes over a form that is folded away.
      await page.locator('details').evaluateAll((all) => all.forEach((own) => (own.open = true)));
      for (const colorScheme of ['light', 'dark']) {
        await page.emulateMedia({ colorScheme });
        // Only the colours differ in the dark.
        const options = {
          resultTypes: ['violations'],
          ...(colorScheme === 'dark' && { runOnly: ['color-contrast', 'link-in-text-block'] }),
        };
        const violations = await page.evaluate(async (own) => (await globalThis.axe.run(own)).violations, options);
        for (const { id, impact, nodes } of violations)
          if (impact === 'serious' || impact === 'critical')
            faults.push(`${path} in ${colorScheme}: ${id} at ${nodes[0].html}`);
      }
    }
    assert.deepEqual(faults, []);
  }));

/** Runs in the page, which is quicker than a call for each click. Returns the status that each operation shows. */
async function tryOut(operations) {
  const { document, MutationObserver } = globalThis;
  const shown = (block, selector) =>
    new Promise((resolve) => {
      const look = () => {
        const element = block.querySelector(selector);
        if (!element) return;
        observer.disconnect();
        resolve(element);
      };
      const observer = new MutationObserver(look);
      observer.observe(block, { childList: true, subtree: true, attributes: true });
      look();
    });
  const statuses = [];
  for (const { method, path, chosen } of operations) {
    const block = document.querySelector(`.opblock-${method}:has([data-path="${path}"])`);
    const inside = (selector) => shown(block, selector);
    (await inside('.opblock-summary-control')).click();
    (await inside('.try-out__btn')).click();
    const button = await inside('.execute');
    if (chosen) {
      const box = await inside('.body-param-content-type select');
      box.value = chosen;
      box.dispatchEvent(new Event('change', { bubbles: true }));
    }
    // React fills in the example in a later task.
    await new Promise((resolve) => setTimeout(resolve));
    button.click();
    const status = await inside('.live-responses-table tbody .response-col_status, .validation-errors, .invalid');
    // An open operation is drawn again at each later click.
    (await inside('.opblock-summary-control')).click();
    statuses.push(`${method} ${path}: ${status.textContent}`);
  }
  return statuses;
}

test('each operation in Swagger UI works as it stands', { timeout: 180_000 }, () =>
  visiting(DESKTOP, async (page) => {
    // Swagger UI's time grows with the document, so it is given the requests whole, but only the first answer of each.
    const api = await (await page.request.get(`${url}/openapi.json`)).json();
    const operations = Object.entries(api.paths).flatMap(([path, item]) =>
      ['post', 'get', 'put', 'patch', 'delete']
        .filter((method) => item[method])
        .map((method) => {
          const operation = item[method];
          const [[status, { content }]] = Object.entries(operation.responses);
          const [accept] = Object.keys(content ?? {});
          operation.responses = { [status]: { content: accept && { [accept]: {} } } };
          const chosen = method === 'put' && path === '/resource' ? 'text/turtle' : undefined;
          const type = chosen ?? Object.keys(operation.requestBody?.content ?? {})[0];
          return { method, path, status, chosen, type, accept };
        }),
    );
    for (const name of Object.keys(api.components.schemas))
      if (!/\.(new|replacement|patch)$/.test(name)) delete api.components.schemas[name];
    await page.route(`${url}/openapi.json`, (route) => route.fulfill({ json: api }));
    await page.goto(url);
    await page.getByRole('link', { name: 'API', exact: true }).click();
    await page.locator('.opblock').first().waitFor();
    // Nothing is laid out or painted from here on, which saves time at each step.
    await page.addStyleTag({ content: '#api { display: none }' });

    const sent = [];
    page.on('request', (request) => request.resourceType() === 'fetch' && sent.push(request));
    const waiting = new Set(operations);
    const execute = async (pattern) => {
      const some = [...waiting].filter((own) => pattern.test(`${own.method} ${own.path}`) && waiting.delete(own));
      const expected = some.map(({ method, path, status }) => `${method} ${path}: ${status}`);
      assert.deepEqual(await page.evaluate(tryOut, some), expected);
    };
    // An order refers to a customer and a product, and the example of /resource is that customer.
    for (const pattern of [/^post .*(customer|product)/, /^post/, /^(get|put|patch)/, /^delete .*(order|resource)/])
      await execute(pattern);
    const { example } = api.paths['/api/customer'].post.requestBody.content['application/json'];
    await page.request.post(`${url}/api/customer`, { data: example });
    await execute(/^delete/);
    assert.equal(waiting.size, 0);

    // Each request has the media types that its boxes show. An answer with no body has no box.
    const line = (method, type, accept) => [method, type, method !== 'delete' && accept].join(' ');
    assert.deepEqual(
      sent.map((own) => line(own.method().toLowerCase(), own.headers()['content-type'], own.headers().accept)).sort(),
      operations.map(({ method, type, accept }) => line(method, type, accept)).sort(),
    );
  }),
);
