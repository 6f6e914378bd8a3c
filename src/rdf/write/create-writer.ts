import type { Format } from '../formats.js';
import { JsonLdWriter } from './jsonld-writer.js';
import { NQuadsWriter } from './nquads-writer.js';
import { RdfXmlWriter } from './rdfxml-writer.js';
import { TurtleWriter } from './turtle-writer.js';
import type { Names, RdfWriter } from './writer.js';

export function createWriter(format: Format, names: Names): RdfWriter {
  if (format === 'turtle' || format === 'trig') return new TurtleWriter(names);
  if (format === 'jsonld' || format === 'ndjsonld') return new JsonLdWriter(names, format === 'ndjsonld');
  if (format === 'rdfxml') return new RdfXmlWriter(names);
  return new NQuadsWriter();
}

/** The whole text of what `describe` writes. */
export function textOf(format: Format, names: Names, describe: (writer: RdfWriter) => void): string {
  const writer = createWriter(format, names);
  describe(writer);
  writer.endBatch();
  return (
    writer.header + writer.out.written(Math.min(writer.separatorLength, writer.out.length)).toString() + writer.footer
  );
}
