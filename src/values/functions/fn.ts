import type { Value } from '../../bson/read.js';
import type { ScalarType } from '../types.js';

/** The values that may have given a result: these exactly, or those that pass a MongoDB test such as `{$regex: …}`. */
export type Candidates = { values: readonly Value[] } | { test: object };

/** What an expression gives: one value, several, or undefined if it is missing. */
export type Result = Value | Value[] | undefined;

/** All that any command needs to know of one function. Its first argument is the value that it converts. */
export interface Fn {
  readonly name: string;
  /** The type of its results. Without it, they have the type of the field. */
  readonly gives?: ScalarType;
  /** If it is a table: each value that has a result, with that result. */
  readonly rows?: readonly [value: Value, result: Value][];
  /** In an expression, it is applied to each value of an argument that gives several. Otherwise that is a misfit. */
  readonly spreads?: boolean;
  /** Throws Misfit for a value of the wrong kind. Under a key of its own, only a function with `join` may return a list. */
  apply(args: readonly Value[]): Result;
  /** Returns the value to store for a result, or throws BadValue. Without it, `load` stores nothing for the field. */
  invert?(result: Value, otherArgs: readonly Value[]): Value;
  /** For a function that cuts a value into parts: makes one value of the parts again. */
  join?(parts: readonly Value[], otherArgs: readonly Value[]): Value;
  /** Without it, a search reads every document that has the field. That is slow, but never wrong. */
  narrow?(result: Value, otherArgs: readonly Value[]): Candidates | undefined;
}

/** A function that decides itself which of its arguments to look at, and what a missing one means. */
export interface Control {
  readonly name: string;
  /** It gives one value, however many its arguments give. */
  readonly gathers?: boolean;
  choose(argument: (index: number) => Result): Result;
}

/**
 * The functions that a field applies by a key of their name. `'@upper': true` would call `upper` on each value, and
 * `'@pad': 5` would call `pad` with 5 as its second argument.
 */
export const KEY_FUNCTIONS = new Map<string, Fn>();
