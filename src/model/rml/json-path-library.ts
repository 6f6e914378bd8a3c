/* The parser of JSONPath. The build joins it into one file under generated/, which takes the place of this module. */

export { jsonpath } from 'json-p3';
