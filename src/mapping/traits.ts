/** How a field treats its values. Each source of a plan, in `sources/`, chooses these once for its fields. */
export interface Traits {
  /** Every stored byte comes back: the order and repeats of arrays, repeated keys, an `_id` that the IRI lacks. */
  readonly keepsBytes: boolean;
  /** Every loaded triple comes back: no IRI stands for a BSON value, no `rdf:Seq` for an array, and sets only grow. */
  readonly keepsTriples: boolean;
  /** A null is written as `mjld:null`. Otherwise it is left out, and counted. */
  readonly keepsNull: boolean;
  /** `load` casts to the declared type and depth, and `dump` counts what does not fit them. */
  readonly casts: boolean;
  /**
   * The objects that stand for something other than a node.
   * - `terms`: `{"@id"}` and `{"@value"}`, where `load` would store the same object again.
   * - `wrappers`: any `{"@id"}`, `{"@value"}`, `{"@list"}` or `{"@set"}`.
   * - `keywords`: all that JSON-LD defines. The JSON-LD processor reads the rare forms.
   */
  readonly objects: 'terms' | 'wrappers' | 'keywords';
  /**
   * Which IRIs and language tags are written.
   * - `reversible`: those that load as the same string. Any other stays text.
   * - `valid`: those that keep their RFC. Any other is a data error.
   * - `writable`: all that the syntaxes can hold.
   */
  readonly names: 'reversible' | 'valid' | 'writable';
  /**
   * When `load` makes an array.
   * - `stated`: for a list, or for several values.
   * - `declared`: to the depth that the model gives.
   * - `compacted`: as JSON-LD's compaction does.
   * - `recorded`: as the inferred model has recorded.
   */
  readonly arrays: 'stated' | 'declared' | 'compacted' | 'recorded';
}

export const EXACT: Traits = {
  keepsBytes: true,
  keepsTriples: false,
  keepsNull: true,
  casts: false,
  objects: 'terms',
  names: 'reversible',
  arrays: 'stated',
};

export const DECLARED: Traits = {
  ...EXACT,
  keepsBytes: false,
  keepsNull: false,
  casts: true,
  names: 'valid',
  arrays: 'declared',
};

export const JSON_LD: Traits = { ...DECLARED, casts: false, objects: 'keywords', arrays: 'compacted' };

export const INFERRED: Traits = {
  ...EXACT,
  keepsBytes: false,
  keepsTriples: true,
  objects: 'wrappers',
  names: 'writable',
  arrays: 'recorded',
};
