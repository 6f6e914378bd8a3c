import { escapeControls, UsageError } from '../base/errors.js';
import { checkedUtf8, openText, readSettingsFile } from '../io/decode.js';
import { readStreamChunks } from '../io/input.js';
import { writeOutput, type Destination } from '../io/output.js';
import type { QueryOptions } from '../query/options.js';
import { query } from '../query/query.js';

interface CommandOptions extends QueryOptions {
  file?: string;
  format?: string;
  explain?: boolean;
}

export async function runQuery(operand: string | undefined, options: CommandOptions, out: Destination): Promise<void> {
  const { text, name } = await readQuery(operand, options);
  const asked = query(text, { ...options, name });
  if (!options.explain) return asked.write(out, options);
  const lines = (await asked.explain()).split('\n');
  await writeOutput(out, [lines.map(escapeControls).join('\n')], options.signal);
}

async function readQuery(
  operand: string | undefined,
  { file, from, encoding, signal }: CommandOptions,
): Promise<{ text: string; name?: string }> {
  if (operand !== undefined && file !== undefined)
    throw new UsageError('the query is given both as an argument and with --file. Leave one out.');
  if (file !== undefined) return { text: await readSettingsFile(file, encoding), name: file };
  if (operand !== undefined && operand !== '-') {
    if (/^\S+\.(rq|sparql)$/.test(operand))
      throw new UsageError(`the argument is the text of a query. To read a file, write --file ${operand}.`);
    return { text: operand };
  }
  if (from === '-' || from === '/dev/stdin')
    throw new UsageError(
      'stdin can be read only once, and --from reads it. Give the query as an argument, or with --file.',
    );
  if (operand === undefined && process.stdin.isTTY)
    throw new UsageError('there is no query. Give it as an argument or with --file, or pipe it in.');
  const { chunks } = await openText(readStreamChunks(process.stdin, signal), 'stdin', encoding);
  let text = '';
  for await (const chunk of checkedUtf8(chunks, 'stdin')) text += chunk.toString();
  return { text, name: 'stdin' };
}
