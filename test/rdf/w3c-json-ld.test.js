// The W3C toRdf suite, through load's parser and as documents for dump --embedded-context.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { MjldError } from '#src/index.js';
import { DATA, fileWith, NEEDS_DATA, ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, quadsOf } from '../helpers/graphs.js';
import { assertComesBack, assertKnownFailures, parsed } from '../helpers/suites.js';

const FOLDER = join(DATA, 'w3c-json-ld');
const BASE = 'https://w3c.github.io/json-ld-api/tests/';
const KNOWN_FAILURES = JSON.parse(readFileSync(new URL('known-differences.json', import.meta.url)));
const read = (file) => readFileSync(join(FOLDER, file), 'utf8');

function entries() {
  const contextMap = Object.fromEntries(
    readdirSync(FOLDER, { recursive: true }).map((file) => [BASE + file, join(FOLDER, file)]),
  );
  const { sequence } = JSON.parse(read('toRdf-manifest.jsonld'));
  return sequence
    .filter(({ option }) => option?.specVersion !== 'json-ld-1.0')
    .map(({ '@id': id, '@type': types, input, expect, option = {} }) => ({
      name: id.slice(1),
      input,
      isNegative: types.some((type) => type.includes('Negative')),
      expected: () => expect && quadsOf(read(expect), 'nquads', { lenient: true }),
      options: {
        contextMap,
        inputBase: option.base ?? BASE + input,
        context: option.expandContext && JSON.parse(read(option.expandContext))['@context'],
      },
    }));
}

function assertDocumented(sentence) {
  assert.ok(
    readFileSync(join(ROOT, 'docs', 'testing.md'), 'utf8').includes(sentence),
    `docs/testing.md should say "${sentence}"`,
  );
}

test("toRdf through load's parser, and back out", NEEDS_DATA, async () => {
  const all = entries();
  const passed = await assertKnownFailures(
    all,
    KNOWN_FAILURES['toRdf load'],
    async ({ input, isNegative, expected, options }) => {
      const reading = parsed(join(FOLDER, input), { ...options, format: 'jsonld' });
      if (isNegative) return assert.rejects(reading, MjldError);
      const quads = await reading;
      if (!expected()) return;
      await assertIsomorphic(quads, expected(), { union: true });
      // For load, a context would be the mapping too, so it goes into the document instead.
      const wrapped =
        options.context &&
        fileWith('in.jsonld', JSON.stringify({ '@context': options.context, '@graph': [JSON.parse(read(input))] }));
      await assertComesBack(wrapped ?? join(FOLDER, input), { ...options, context: undefined }, expected());
    },
  );
  assertDocumented(`| ${passed} of ${all.length} |`);
});

test('toRdf as documents for dump --embedded-context', NEEDS_DATA, async () => {
  const all = entries();
  let compiled = 0;
  const passed = await assertKnownFailures(
    all,
    KNOWN_FAILURES['toRdf dump'],
    async ({ input, isNegative, expected, options }) => {
      // MongoDB holds only objects, so an array at the top is stored as the graph that it stands for.
      const from = fileWith(
        't.json',
        read(input).trimStart().startsWith('[') ? `{"@graph": ${read(input)}}` : read(input).replaceAll('\n', ' '),
      );
      const dumping = dumped({ ...options, from, embeddedContext: true });
      if (isNegative) return assert.rejects(dumping, MjldError);
      const { text, fallbacks } = await dumping;
      if (expected()) await assertIsomorphic(quadsOf(text), expected());
      if (fallbacks === 0) compiled++;
    },
  );
  assertDocumented(
    `| ${passed} of ${all.length}; ${compiled} of the ${all.filter(({ isNegative }) => !isNegative).length} positive tests`,
  );
});
