// Each suite measures its jobs side by side, and returns rows that compare them.
import { existsSync } from 'node:fs';
import { distinct } from './distinct.js';
import { writeForeignGraph } from './foreign-graph.js';
import { gtfs } from './gtfs.js';
import { joins, links } from './joins.js';
import { here, interleaved } from './measure.js';
import { memory } from './memory.js';
import { arrays, mirror } from './mirror.js';
import { packed } from './packed.js';
import { peers } from './peers.js';
import { faster, ratio, rowsOf, slower } from './ratios.js';
import { pages } from './pages.js';
import { serve } from './serve.js';
import { sparql } from './sparql.js';
import { sync } from './sync.js';
import { fill, shuffle, SHAPES } from './workloads.js';

function shuffledOnce(jobs, from, to, piles) {
  return { prepare: () => existsSync(jobs.path(to)) || shuffle(jobs.path(from), jobs.path(to), piles) };
}

async function main(jobs, { rounds, scale }) {
  await fill(jobs.client.db('main'), SHAPES.theaters, scale);
  const people = Math.ceil(200_000 * scale);
  await writeForeignGraph(jobs.path('foreign.ttl'), people, false);

  const results = await interleaved(
    {
      drain: jobs.drain('main'),
      'export script': jobs.exportScript('main'),

      dump: jobs.dump('main', 'main.nq'),
      'dump, model': jobs.dump('main', 'other.nq', ['-m', here('theaters.yaml')]),
      'dump, context': jobs.dump('main', 'other.nq', ['--context', here('theaters.jsonld')]),
      'dump, Turtle': jobs.dump('main', 'main.ttl'),
      'dump, JSON-LD': jobs.dump('main', 'main.jsonld'),
      'dump, gzip': jobs.dump('main', 'main.nq.gz'),
      'import script': jobs.importScript('main.nq', () => jobs.count('main')),

      load: jobs.load('main.nq', 'main'),
      'load again': jobs.load('main.nq', 'main', { isAgain: true }),
      'load, shuffled': jobs.load('shuffled.nq', 'main', shuffledOnce(jobs, 'main.nq', 'shuffled.nq', 8)),
      'import script, foreign Turtle': jobs.importScript('foreign.ttl', () => people),
      'load, foreign Turtle': jobs.load('foreign.ttl', people),
    },
    rounds,
  );
  const { dump, drain, load, 'export script': exporting, 'import script': importing } = results;
  const perQuad = (name) => [
    name,
    [
      ratio(results[name].seconds / results[name].quads / (dump.seconds / dump.quads), "dump's time per quad", {
        most: 1.2,
      }),
    ],
  ];
  const inFormat = (name) => [name, [slower(results[name], dump, 'dump', 2)]];
  const loading = (name, least, script = importing) => [name, [faster(results[name], script, 'the script', least)]];
  return rowsOf(results, {
    dump: [faster(dump, exporting, 'the script', 10), slower(dump, drain, 'the drain', 1.5)],
    load: [faster(load, importing, 'the script', 4)],
    ...Object.fromEntries([
      ...['dump, model', 'dump, context'].map(perQuad),
      ...['dump, Turtle', 'dump, JSON-LD', 'dump, gzip'].map(inFormat),
      loading('load again', 2.5),
      [
        'load, shuffled',
        [
          faster(results['load, shuffled'], importing, 'the script', 2),
          slower(results['load, shuffled'], load, 'a plain load', 1.6),
        ],
      ],
      loading('load, foreign Turtle', 1.5, results['import script, foreign Turtle']),
    ]),
  });
}

/** The model with a computed value and a slug has two more triples in each document. */
async function computed(jobs, { rounds, scale }) {
  await jobs.settle('sized');
  await fill(jobs.client.db('sized'), SHAPES.theaters, scale);
  const job = (model) => jobs.dump('sized', 'other.nq', ['-m', here(model)]);
  const name = 'dump, a computed value and a slug';
  const results = await interleaved({ 'dump, model': job('theaters.yaml'), [name]: job('computed.yaml') }, rounds);
  return rowsOf(results, { [name]: [slower(results[name], results['dump, model'], 'the model without them', 1.5)] });
}

async function startup(jobs, { rounds }) {
  await fill(jobs.client.db('ten'), { ...SHAPES.theaters, count: 10 }, 1);
  const runs = {
    'node -e 0': jobs.node(['-e', '0']),
    'mjld --version': jobs.mjld(['--version']),
    'dump of ten documents': jobs.mjld(['dump', '--db', `${jobs.uri}/ten`]),
  };
  const results = await interleaved(runs, rounds * 5);
  const against = (name, most) => [name, [slower(results[name], results['node -e 0'], 'node -e 0', most)]];
  return rowsOf(results, Object.fromEntries([against('mjld --version', 3), against('dump of ten documents', 10)]));
}

async function shapes(jobs, { rounds, scale }) {
  const rows = [];
  for (const [name, shape] of Object.entries(SHAPES).slice(1)) {
    await jobs.settle('shape');
    await fill(jobs.client.db('shape'), shape, scale);
    const runs = {
      drain: jobs.drain('shape'),
      exporting: jobs.exportScript('shape'),
      dump: jobs.dump('shape', 'shape.nq'),
      importing: jobs.importScript('shape.nq', () => jobs.count('shape')),
      load: jobs.load('shape.nq', 'shape'),
    };
    const { drain, exporting, dump, importing, load } = await interleaved(runs, rounds);
    const ratios = {
      [`dump, ${name}`]: [faster(dump, exporting, 'the script', 5), slower(dump, drain, 'the drain', 4)],
      [`load, ${name}`]: [faster(load, importing, 'the script', 2)],
    };
    rows.push(...rowsOf({ [`dump, ${name}`]: dump, [`load, ${name}`]: load }, ratios));
  }
  return rows;
}

/** One run of each at either size, since the larger takes minutes. */
async function tenfold(jobs, { scale }) {
  const sizes = [];
  for (const factor of [1, 10]) {
    await jobs.settle('sized');
    await fill(jobs.client.db('sized'), SHAPES.theaters, scale * factor);
    const people = Math.ceil(100_000 * scale * factor);
    for (const links of [false, true])
      await writeForeignGraph(jobs.path(`${links ? 'linked' : 'foreign'}.ttl`), people, links);
    const runs = {
      dump: jobs.dump('sized', 'sized.nq'),
      'dump, model': jobs.dump('sized', 'other.nq', ['-m', here('theaters.yaml')]),
      'dump, context': jobs.dump('sized', 'other.nq', ['--context', here('theaters.jsonld')]),
      'dump, Turtle': jobs.dump('sized', 'other.ttl'),
      'dump, JSON-LD': jobs.dump('sized', 'other.jsonld'),
      'dump, gzip': jobs.dump('sized', 'other.nq.gz'),
      load: jobs.load('sized.nq', 'sized'),
      'load again': jobs.load('sized.nq', 'sized', { isAgain: true }),
      'load, shuffled': jobs.load(
        `shuffled-${factor}.nq`,
        'sized',
        shuffledOnce(jobs, 'sized.nq', `shuffled-${factor}.nq`, 8 * factor),
      ),
      'load, foreign Turtle': jobs.load('foreign.ttl', people),
      'load, foreign Turtle with owl:sameAs': jobs.load('linked.ttl', people),
    };
    sizes.push(await interleaved(runs, 1));
  }
  const [small, large] = sizes;
  const growth = (name) => [
    slower(large[name], small[name], 'a tenth', 13),
    ratio(large[name].megabytes / small[name].megabytes, 'the memory', { most: 1.25 }),
  ];
  return rowsOf(large, Object.fromEntries(Object.keys(large).map((name) => [name, growth(name)])));
}

/** Only the calls are timed, not the start of the process. */
async function converter(jobs, { rounds, scale }) {
  const calls = Math.ceil(2000 * scale);
  const [to, from] = ['toJsonLd', 'fromJsonLd'].map((method) => `${method}, ${calls} calls`);
  const results = await interleaved(
    { [to]: jobs.convert('toJsonLd', calls), [from]: jobs.convert('fromJsonLd', calls) },
    rounds,
  );
  const ratios = [slower(results[from], results[to], 'toJsonLd')];
  if (jobs.against) ratios.push(slower(results[from].other, results[to].other, 'toJsonLd in the other checkout'));
  return rowsOf(results, { [from]: ratios });
}

export const SUITES = {
  peers,
  main,
  computed,
  startup,
  converter,
  shapes,
  tenfold,
  memory,
  gtfs,
  joins,
  links,
  distinct,
  mirror,
  arrays,
  packed,
  serve,
  pages,
  sparql,
  sync,
};
