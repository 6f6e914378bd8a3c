import assert from 'node:assert/strict';
import { test } from 'node:test';
import { writeExtendedJson } from '#src/bson/ejson.js';
import { PlainJsonReader } from '#src/bson/plain-json.js';
import { buildValue } from '#src/bson/write.js';
import { parseShellJson } from '#src/io/json-shell.js';

const SAMPLE =
  '{"_id": {"$oid": "0123456789abcdef01234567"}, "a": [1, -0, 2.5e3, 12345678901, [], {}], "é": "x y", "b": {"c": null, "$d": true, "c": false}}';

test('plain JSON gives the bytes of the full parser, or is left to it, after any change of one character', () => {
  const reader = new PlainJsonReader();
  assert.ok(reader.document(Buffer.from(SAMPLE)));
  for (let at = 0; at < SAMPLE.length; at++) {
    for (const put of ['', ...'{}[]",:$\\/ \n\0.0e-\'']) {
      for (const removed of [0, 1]) {
        const text = SAMPLE.slice(0, at) + put + SAMPLE.slice(at + removed);
        const plain = reader.document(Buffer.from(text));
        if (plain)
          assert.deepEqual(
            plain,
            buildValue((out) => writeExtendedJson(out, parseShellJson(text, 'text', 1))).bytes,
            text,
          );
      }
    }
  }
});
