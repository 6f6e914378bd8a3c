import type { PreparedQuery } from '../../query/engine.js';
import { RESULT_FORMATS, type ResultFormat } from '../../query/results.js';
import { formatNames, FORMATS, lookUpFormat, type Format } from '../../rdf/formats.js';
import { preferredType } from '../http/negotiate.js';
import type { Output, Question } from './messages.js';

const TABLES = Object.keys(RESULT_FORMATS) as ResultFormat[];
const GRAPHS: Format[] = ['turtle', ...formatNames().filter((name) => name !== 'turtle')];

/** What each form of query can be answered in. The default comes first. */
export const OUTPUTS: Record<PreparedQuery['form'], Output[]> = {
  select: [...TABLES, 'html'],
  ask: [...TABLES, 'html'],
  graph: [...GRAPHS, 'html'],
};

export function mediaTypeOfOutput(output: Output): string {
  if (output === 'html') return 'text/html';
  return (Object.hasOwn(RESULT_FORMATS, output) ? RESULT_FORMATS[output as ResultFormat] : FORMATS[output as Format])
    .mediaType;
}

/** `format` is the parameter of that name, which wins over `Accept`. */
export function chooseOutputs(accept: string | undefined, format: string | null): Question['outputs'] {
  const choose = (outputs: Output[], json: Output): Output | undefined => {
    if (format === 'json') return json;
    if (format !== null) return outputs.find((output) => output === format || output === lookUpFormat(format));
    const types = [...outputs.map(mediaTypeOfOutput), 'application/json'];
    const chosen = preferredType(accept, types);
    return chosen === undefined ? undefined : [...outputs, json][types.indexOf(chosen)];
  };
  const select = choose(OUTPUTS.select, 'json');
  return { select, ask: select, graph: choose(OUTPUTS.graph, 'jsonld') };
}
