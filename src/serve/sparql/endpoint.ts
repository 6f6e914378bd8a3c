import { PassThrough } from 'node:stream';
import { asBuffer } from '../../base/bytes.js';
import { MjldError } from '../../base/errors.js';
import type { Call } from '../call.js';
import type { Dataset } from '../data/dataset.js';
import { contentTypeOf, replyOf, VIEWS } from '../http/negotiate.js';
import { Problem, problemOf, unwritable, type Reply } from '../http/problem.js';
import type { SparqlSite } from '../options.js';
import { serviceDescription } from './description.js';
import { editorPage, type Shown } from './editor.js';
import type { Outcome, Output, Question } from './messages.js';
import { chooseOutputs, mediaTypeOfOutput, OUTPUTS } from './outputs.js';
import { parametersOf, questionIn } from './request.js';
import { QueryThreads } from './threads.js';

/** `/sparql`, by the SPARQL 1.1 Protocol. */
export class SparqlEndpoint {
  private readonly threads: QueryThreads;

  constructor({ plan }: Dataset, site: SparqlSite, maxWait: number) {
    this.threads = new QueryThreads(plan.settings, site, maxWait);
  }

  async answer(call: Call): Promise<Reply> {
    const parameters = await parametersOf(call);
    const question = questionIn(parameters);
    if (!question) {
      if (call.request.method === 'POST') throw Problem.ofField(400, 'query', 'it is missing.');
      const view = call.view(VIEWS);
      return view === 'html' ? pageReply(call, { parameters }) : serviceDescription(call, view);
    }
    const outputs = chooseOutputs(call.request.headers.accept, parameters.get('format'));
    try {
      return await this.run(call, { ...question, outputs }, parameters);
    } catch (error) {
      if (outputs.select !== 'html') throw error;
      const { status, message } = problemOf(error, call.dataset.warn);
      return { ...pageReply(call, { parameters, error: message }), status };
    }
  }

  close(): Promise<void> {
    return this.threads.close();
  }

  /** Resolves with a whole reply if the result is small, and otherwise with a stream as soon as it has a piece. */
  private run(call: Call, question: Question, parameters: URLSearchParams): Promise<Reply> {
    const { socket } = call.request;
    const left = new AbortController();
    const leave = (): void => left.abort();
    socket.once('close', leave);
    if (socket.destroyed) leave();
    return new Promise((resolve, reject) => {
      let stream: PassThrough | undefined;
      const write = (output: Output, bytes: Uint8Array): Promise<void> => {
        if (!stream) resolve({ headers: headersOf(output), stream: (stream = new PassThrough()) });
        return new Promise((written) => stream!.write(bytes, () => written()));
      };
      this.threads
        .run(question, call.dataset, left.signal, write)
        .then((outcome) => {
          const reply = replyTo(call, outcome, parameters);
          if (stream) stream.end(reply.body);
          else resolve(reply);
        })
        .catch((error: Error) => (stream ? stream.destroy(error) : reject(error)))
        .finally(() => socket.off('close', leave));
    });
  }
}

function headersOf(output: Output): Reply['headers'] {
  return { 'Content-Type': contentTypeOf(mediaTypeOfOutput(output)) };
}

function pageReply(call: Call, shown: Shown): Reply {
  return replyOf('html', editorPage(call, shown));
}

function replyTo(call: Call, outcome: Outcome, parameters: URLSearchParams): Reply {
  if (outcome.kind === 'end') return { headers: headersOf(outcome.output), body: asBuffer(outcome.bytes) };
  if (outcome.kind === 'table') return pageReply(call, { parameters, result: outcome });
  if (outcome.kind === 'unacceptable') {
    const outputs = OUTPUTS[outcome.form];
    if (parameters.has('format'))
      throw Problem.ofField(406, 'format', `this query takes one of ${outputs.join(', ')}.`);
    throw new Problem(406, `Accept names none of ${outputs.map(mediaTypeOfOutput).join(', ')}.`);
  }
  const { code, message, stack } = outcome;
  if (code === 'usage') throw new Problem(400, message);
  if (code === 'query-too-large') throw new Problem(503, message);
  if (code === 'unwritable') throw unwritable(message);
  throw Object.assign(code === undefined ? new Error(message) : new MjldError(code, message), { stack });
}
