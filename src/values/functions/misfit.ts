import { BadValue } from '../../base/errors.js';

/** A value is not of the kind that a field or a function takes. It is counted rather than refused, where the model allows. */
export class Misfit extends BadValue {}
