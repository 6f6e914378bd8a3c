import { asBuffer } from '../base/bytes.js';
import type { Counts } from '../base/tally.js';
import { documentsIn } from '../bson/read.js';
import type { Plan } from '../mapping/plan.js';
import type { BoundClass } from '../mapping/shape.js';
import type { Store } from '../mongo/write/store.js';
import type { RdfInput } from '../rdf/parse/read.js';
import { Scratch } from '../spill/scratch.js';
import { assembleInto, findLinkTargets } from './assemble/assemble-all.js';
import type { DraftSink } from './check/draft.js';
import { HeldStatements, type Comparison } from './check/held.js';
import type { LoadJob } from './job.js';
import { prepareRun } from './load.js';
import { LoadRejects } from './rejects.js';

/** What an input describes. */
export interface InputDrafts {
  drafts: { bound: BoundClass; node: string; bytes: Buffer }[];
  /** How the input compares with the stored document that the caller gave. */
  comparison?: Comparison;
  counts: Counts;
  /** Whether storing the drafts would add to the inferred model. */
  extendsModel: boolean;
}

/** Runs a load up to assembly, for a small input. The store is only asked where links lead. Throws DataError. */
export async function draftsOfInput(
  job: LoadJob,
  input: RdfInput,
  store: Store,
  old?: { node: string; bound: BoundClass; bytes: Buffer },
): Promise<InputDrafts> {
  const scratch = new Scratch(job);
  try {
    const { run } = await prepareRun(job, [input], store, scratch, new LoadRejects(job));
    const targets = await findLinkTargets(run);
    const drafts: InputDrafts['drafts'] = [];
    let comparison: Comparison | undefined;
    const compare = async (roots: number[], block: number, plan: Plan): Promise<void> => {
      const root = roots.find((candidate) => run.blocks.get(block).text(candidate) === old?.node);
      if (!old || root === undefined || !(old.bound.definition ?? old.bound.context) || plan.settings.lossless) return;
      const bound = plan
        .classesOf(old.bound.collection)
        .find(({ definition }) => definition?.name === old.bound.definition?.name);
      [comparison] = await new HeldStatements(run, plan, targets).compare(bound ?? old.bound, block, [
        { root, stored: old.bytes },
      ]);
    };
    const sink: DraftSink = {
      collections: [],
      linksOf: (block) => targets.linksOf(block),
      prepare: async (assembled, block, plan) => async () => {
        const { faults } = assembled;
        await compare(
          [...faults.map(({ root }) => root), ...assembled.drafts.flatMap(({ roots }) => roots)],
          block,
          plan,
        );
        // A subject that cannot be assembled is no fault if its stored document says the same.
        for (const { root, detail, path } of comparison?.saysSame ? [] : faults)
          run.rejects.addSubject({ block, root }, detail, path);
        run.tally.addAll(assembled.counts);
        for (const names of assembled.unstored?.values() ?? [])
          for (const name of names) run.tally.add('unstored', name);
        for (const { collection, classIndex, bytes, roots } of assembled.drafts) {
          const bound = plan.classesOf(collection)[classIndex];
          [...documentsIn(asBuffer(bytes))].forEach((document, index) =>
            drafts.push({ bound, node: run.rejects.nameOf({ block, root: roots[index] }), bytes: document }),
          );
        }
      },
    };
    const { changes } = await assembleInto(sink, run);
    return { drafts, comparison, counts: run.tally.toJSON(), extendsModel: changes.length > 0 };
  } finally {
    scratch.close();
  }
}
