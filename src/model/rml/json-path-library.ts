/* The parser of JSONPath. The build joins it into one file under generated/, which takes the place of this module. */

export { default as parseJsonPath, type JsonPathQuery } from 'jsonpath-rfc9535/parser';
