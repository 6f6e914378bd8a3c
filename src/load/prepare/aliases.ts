import { DataError } from '../../base/errors.js';
import { hashText } from '../../base/hash.js';
import { breathe } from '../../base/hooks.js';
import { MB } from '../../base/limits.js';
import { compareText } from '../../base/order.js';
import type { BlockStore } from '../../graph/block-store.js';
import { findComponents } from '../../graph/forest.js';
import { AS_TERM, IN_BLOCK, OCCURRENCE } from '../../graph/group.js';
import { splitPredicate } from '../../graph/named-graphs.js';
import { ALIAS } from '../../mapping/shape.js';
import { BlockBuilder } from '../../rdf/blocks/block-builder.js';
import { OWL_SAME_AS } from '../../rdf/vocabulary.js';
import { textAt } from '../../spill/buckets.js';
import { KEY, KeyIndex, type Table } from '../../spill/keys.js';
import { startsOf, TEXT, TextRecords } from '../../spill/text-records.js';
import type { LoadRun } from '../job.js';
import type { AliasSummary } from '../options.js';
import { AliasLinks, HAS_STATEMENTS, IS_LINKED_IN_INPUT, IS_STORED, isLink, memberAt } from './alias-links.js';

const GROUPS_LISTED = 1000;
/** In the mail to a block, the last word of a record's key is the number of a term. */
const TERM_IN_MAIL = KEY - 1;
/**
 * What becomes of a linked IRI:
 * - MERGED: it is rewritten to the survivor of its group.
 * - REJECTED: its group is too large.
 * - REPOINTED: its group has two stored documents, A and B, which stay apart. A lists it as an alias, so it means A.
 */
const [MERGED, REJECTED, REPOINTED] = [1, 2, 3];

/** Resolves `owl:sameAs`: each group of IRIs is rewritten to one survivor, which gets the others under ALIAS. */
export async function mergeAliases(run: LoadRun, inputHasLinks: boolean): Promise<AliasSummary> {
  if (run.job.sameAs === 'keep' || (!inputHasLinks && run.stored.isEmpty)) return { groups: 0, aliases: 0, listed: [] };
  return new AliasMerger(run.blocks, run).merge(inputHasLinks);
}

class AliasMerger {
  readonly summary: AliasSummary = { groups: 0, aliases: 0, listed: [] };
  private readonly builder = new BlockBuilder();

  constructor(
    private readonly blocks: BlockStore,
    private readonly run: LoadRun,
  ) {}

  async merge(inputHasLinks: boolean): Promise<AliasSummary> {
    const { blocks, run } = this;
    const links = new AliasLinks(blocks);
    for await (const pairs of run.stored.aliases()) for (const [node, alias] of pairs) links.addStored(node, alias);
    if (inputHasLinks || !links.isEmpty) {
      await links.readInput();
      const groups = await this.groupMembers(links, await findComponents(await links.instanceEdges()));
      const mail = await this.deliver(await this.decide(groups), links.occurrences);
      await this.rewrite(mail);
    }
    links.close();
    this.summary.listed.sort((a, b) => compareText(a.survivor, b.survivor));
    return this.summary;
  }

  /** Files each linked IRI once, with all that is known of it, under the key of its group. */
  private async groupMembers({ members, described }: AliasLinks, components: Table): Promise<TextRecords> {
    const groups = new TextRecords(this.blocks.scratch, members.count);
    const [seen, leaders, statements] = [new KeyIndex(), new KeyIndex(), new KeyIndex()];
    await components.each(async (pairs, bucket) => {
      const records = members.load(bucket);
      const starts = startsOf(records);
      seen.reset(records, starts.length);
      leaders.fill(pairs, 2 * KEY);
      statements.fill(described.load(bucket), KEY);
      const distinct = starts.filter((at) => {
        const first = seen.add(at);
        records[first + KEY] |= records[at + KEY];
        return first === at;
      });
      const { stored } = this.run;
      const located = stored.isEmpty
        ? undefined
        : await stored.locate(
            distinct.filter((at) => records[at + KEY] !== IS_STORED).map((at) => memberAt(records, at).iri),
          );
      for (const at of distinct) {
        const text = textAt(records, at + TEXT);
        const flags =
          records[at + KEY] |
          (statements.find(records, at) < 0 ? 0 : HAS_STATEMENTS) |
          (located?.has(memberAt(records, at).iri) ? IS_STORED : 0);
        const pair = leaders.find(records, at);
        groups.add(pair < 0 ? records : pairs, pair < 0 ? at : pair + KEY, flags, text);
      }
    });
    components.close();
    return groups;
  }

  /** Returns what becomes of each IRI, by its key, with the text of its survivor. */
  private async decide(groups: TextRecords): Promise<TextRecords> {
    const fates = new TextRecords(this.blocks.scratch, groups.count);
    const index = new KeyIndex();
    for (let bucket = 0; bucket < groups.count; bucket++) {
      const records = groups.load(bucket);
      const starts = startsOf(records);
      index.reset(records, starts.length);
      const firsts = starts.map((at) => index.add(at));
      const order = starts.map((_, place) => place).sort((a, b) => firsts[a] - firsts[b]);
      for (let start = 0, end = 0; start < order.length; start = end) {
        while (end < order.length && firsts[order[end]] === firsts[order[start]]) end++;
        if (end - start > 1)
          this.decideGroup(
            records,
            order.slice(start, end).map((place) => starts[place]),
            fates,
          );
      }
      await breathe(this.blocks.scratch.signal);
    }
    groups.close();
    this.blocks.add(this.builder.finish(true));
    return fates;
  }

  private decideGroup(records: Int32Array, starts: number[], fates: TextRecords): void {
    const { placer, rejects, job } = this.run;
    const { maxAliases, warn, dryRun } = job;
    const members = starts.map((at) => memberAt(records, at)).sort((a, b) => compareText(a.iri, b.iri));
    const isStated = members.some(({ flags }) => flags & (IS_LINKED_IN_INPUT | HAS_STATEMENTS));
    const key = new Int32Array(4);
    if (members.length > maxAliases && members.some(({ flags }) => flags & IS_LINKED_IN_INPUT)) {
      const detail = `owl:sameAs makes it one of a group of ${members.length} IRIs, more than ${maxAliases}. Mend the links, raise --max-aliases, or pass --same-as keep.`;
      rejects.add(new DataError(detail, { subject: `<${members[0].iri}>` }));
      for (const { iri } of members) fates.add(hashText(iri, 0, key), 0, REJECTED, '');
      return;
    }
    const anchors = members.filter(({ iri, flags }) => flags & IS_STORED || placer.ofIri(iri));
    if (anchors.length > 1) {
      if (isStated)
        warn(
          'same-as',
          `<${anchors[0].iri}> and <${anchors[1].iri}> are linked by owl:sameAs, but each is a document of its own. They are not merged.`,
        );
      for (const member of members)
        if (member.owner && !anchors.includes(member))
          fates.add(hashText(member.iri, 0, key), 0, REPOINTED, member.owner);
      return;
    }
    const survivor = (anchors[0] ?? members.find(({ flags }) => flags & HAS_STATEMENTS) ?? members[0]).iri;
    for (const { iri } of members) fates.add(hashText(iri, 0, key), 0, MERGED, survivor);
    if (!isStated) return;

    const { builder, summary } = this;
    const aliases = members.map(({ iri }) => iri).filter((iri) => iri !== survivor);
    for (const alias of aliases) builder.add(builder.iri(survivor), builder.iri(ALIAS), builder.iri(alias));
    if (builder.bytes > MB) this.blocks.add(builder.finish(true));
    summary.groups++;
    summary.aliases += aliases.length;
    if (dryRun && summary.listed.length < GROUPS_LISTED) summary.listed.push({ survivor, aliases });
  }

  /** Sends each fate to the blocks that have its IRI. */
  private async deliver(fates: TextRecords, occurrences: Table): Promise<TextRecords> {
    const mail = new TextRecords(this.blocks.scratch, Math.max(1, this.blocks.count));
    const index = new KeyIndex();
    await occurrences.each((records, bucket) => {
      const found = fates.load(bucket);
      const starts = startsOf(found);
      index.reset(found, starts.length);
      for (const at of starts) index.add(at);
      for (let at = 0; at < records.length; at += OCCURRENCE) {
        const fate = index.find(records, at);
        if (fate >= 0)
          mail.add(
            records,
            at + AS_TERM - TERM_IN_MAIL,
            found[fate + KEY],
            textAt(found, fate + TEXT),
            records[at + IN_BLOCK],
          );
      }
    });
    fates.close();
    return mail;
  }

  private async rewrite(mail: TextRecords): Promise<void> {
    const { blocks, builder } = this;
    await blocks.each((block, number) => {
      const records = mail.load(number);
      if (records.length === 0) return;
      const fates = new Uint8Array(block.termCount);
      const survivors = new Int32Array(block.termCount);
      for (const at of startsOf(records)) {
        const term = records[at + TERM_IN_MAIL];
        fates[term] = records[at + KEY];
        if (fates[term] !== REJECTED) survivors[term] = builder.iri(textAt(records, at + TEXT)) + 1;
      }
      const [adopt, adoptNode] = [builder.adopter(block), builder.adopter(block, survivors)];
      const isSameAs = block.memo((text) => splitPredicate(text)[0] === OWL_SAME_AS);
      for (let triple = 0; triple < block.tripleCount; triple++) {
        const [subject, object] = [block.subject(triple), block.object(triple)];
        const [from, to] = [adoptNode(subject), (block.isLiteral(triple) ? adopt : adoptNode)(object)];
        const isDecided =
          (fates[subject] !== 0 || fates[object] !== 0) && isLink(block, triple, isSameAs(block.predicate(triple)));
        if (isDecided && fates[subject] === REJECTED && fates[object] === REJECTED)
          this.run.rejects.writeTriples(block, [triple]);
        else if (!isDecided || from !== to) builder.addLike(block, triple, from, adopt(block.predicate(triple)), to);
      }
      blocks.replace(number, builder.finish(true));
    });
    mail.close();
  }
}
