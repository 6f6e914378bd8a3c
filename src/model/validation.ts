/* The rules that a field's values must keep, with Mongoose's names. */

export const VALIDATORS = {
  URI: /^[A-Za-z][A-Za-z0-9+.-]*:[^\s<>"{}|^`\\]*$/,
  UUID: /^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$/,
  MD5: /^[0-9a-fA-F]{32}$/,
  SHA1: /^[0-9a-fA-F]{40}$/,
  JavaClass: /^([A-Za-z_$][A-Za-z0-9_$]*\.)*[A-Za-z_$][A-Za-z0-9_$]*$/,
};

export interface Rules {
  required?: boolean;
  enum?: (string | number | boolean)[];
  /** Milliseconds for a date. */
  min?: number;
  max?: number;
  match?: RegExp;
  validate?: (keyof typeof VALIDATORS)[];
}
