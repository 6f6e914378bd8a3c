/*
 * The parser (Traqula) and the functions (Comunica's). They come as some ninety packages, so the build joins them into one
 * file under generated/, which takes the place of this module. See scripts/joined-libraries.js.
 */
import { ActorFunctionFactoryTermAbs } from '@comunica/actor-function-factory-term-abs';
import { ActorFunctionFactoryTermAddition } from '@comunica/actor-function-factory-term-addition';
import { ActorFunctionFactoryTermCeil } from '@comunica/actor-function-factory-term-ceil';
import { ActorFunctionFactoryTermContains } from '@comunica/actor-function-factory-term-contains';
import { ActorFunctionFactoryTermDatatype } from '@comunica/actor-function-factory-term-datatype';
import { ActorFunctionFactoryTermDay } from '@comunica/actor-function-factory-term-day';
import { ActorFunctionFactoryTermDivision } from '@comunica/actor-function-factory-term-division';
import { ActorFunctionFactoryTermEncodeForUri } from '@comunica/actor-function-factory-term-encode-for-uri';
import { ActorFunctionFactoryTermEquality } from '@comunica/actor-function-factory-term-equality';
import { ActorFunctionFactoryTermFloor } from '@comunica/actor-function-factory-term-floor';
import { ActorFunctionFactoryTermGreaterThan } from '@comunica/actor-function-factory-term-greater-than';
import { ActorFunctionFactoryTermGreaterThanEqual } from '@comunica/actor-function-factory-term-greater-than-equal';
import { ActorFunctionFactoryTermHours } from '@comunica/actor-function-factory-term-hours';
import { ActorFunctionFactoryTermIri } from '@comunica/actor-function-factory-term-iri';
import { ActorFunctionFactoryTermIsBlank } from '@comunica/actor-function-factory-term-is-blank';
import { ActorFunctionFactoryTermIsIri } from '@comunica/actor-function-factory-term-is-iri';
import { ActorFunctionFactoryTermIsLiteral } from '@comunica/actor-function-factory-term-is-literal';
import { ActorFunctionFactoryTermIsNumeric } from '@comunica/actor-function-factory-term-is-numeric';
import { ActorFunctionFactoryTermLang } from '@comunica/actor-function-factory-term-lang';
import { ActorFunctionFactoryTermLangmatches } from '@comunica/actor-function-factory-term-langmatches';
import { ActorFunctionFactoryTermLcase } from '@comunica/actor-function-factory-term-lcase';
import { ActorFunctionFactoryTermLesserThan } from '@comunica/actor-function-factory-term-lesser-than';
import { ActorFunctionFactoryTermLesserThanEqual } from '@comunica/actor-function-factory-term-lesser-than-equal';
import { ActorFunctionFactoryTermMd5 } from '@comunica/actor-function-factory-term-md5';
import { ActorFunctionFactoryTermMinutes } from '@comunica/actor-function-factory-term-minutes';
import { ActorFunctionFactoryTermMonth } from '@comunica/actor-function-factory-term-month';
import { ActorFunctionFactoryTermMultiplication } from '@comunica/actor-function-factory-term-multiplication';
import { ActorFunctionFactoryTermNot } from '@comunica/actor-function-factory-term-not';
import { ActorFunctionFactoryTermNow } from '@comunica/actor-function-factory-term-now';
import { ActorFunctionFactoryTermRand } from '@comunica/actor-function-factory-term-rand';
import { ActorFunctionFactoryTermRegex } from '@comunica/actor-function-factory-term-regex';
import { ActorFunctionFactoryTermReplace } from '@comunica/actor-function-factory-term-replace';
import { ActorFunctionFactoryTermRound } from '@comunica/actor-function-factory-term-round';
import { ActorFunctionFactoryTermSeconds } from '@comunica/actor-function-factory-term-seconds';
import { ActorFunctionFactoryTermSha1 } from '@comunica/actor-function-factory-term-sha1';
import { ActorFunctionFactoryTermSha256 } from '@comunica/actor-function-factory-term-sha256';
import { ActorFunctionFactoryTermSha384 } from '@comunica/actor-function-factory-term-sha384';
import { ActorFunctionFactoryTermSha512 } from '@comunica/actor-function-factory-term-sha512';
import { ActorFunctionFactoryTermStr } from '@comunica/actor-function-factory-term-str';
import { ActorFunctionFactoryTermStrAfter } from '@comunica/actor-function-factory-term-str-after';
import { ActorFunctionFactoryTermStrBefore } from '@comunica/actor-function-factory-term-str-before';
import { ActorFunctionFactoryTermStrDt } from '@comunica/actor-function-factory-term-str-dt';
import { ActorFunctionFactoryTermStrEnds } from '@comunica/actor-function-factory-term-str-ends';
import { ActorFunctionFactoryTermStrLang } from '@comunica/actor-function-factory-term-str-lang';
import { ActorFunctionFactoryTermStrLen } from '@comunica/actor-function-factory-term-str-len';
import { ActorFunctionFactoryTermStrStarts } from '@comunica/actor-function-factory-term-str-starts';
import { ActorFunctionFactoryTermStrUuid } from '@comunica/actor-function-factory-term-str-uuid';
import { ActorFunctionFactoryTermSubStr } from '@comunica/actor-function-factory-term-sub-str';
import { ActorFunctionFactoryTermSubtraction } from '@comunica/actor-function-factory-term-subtraction';
import { ActorFunctionFactoryTermTimezone } from '@comunica/actor-function-factory-term-timezone';
import { ActorFunctionFactoryTermTz } from '@comunica/actor-function-factory-term-tz';
import { ActorFunctionFactoryTermUcase } from '@comunica/actor-function-factory-term-ucase';
import { ActorFunctionFactoryTermUnaryMinus } from '@comunica/actor-function-factory-term-unary-minus';
import { ActorFunctionFactoryTermUnaryPlus } from '@comunica/actor-function-factory-term-unary-plus';
import { ActorFunctionFactoryTermUuid } from '@comunica/actor-function-factory-term-uuid';
import { ActorFunctionFactoryTermXsdToBoolean } from '@comunica/actor-function-factory-term-xsd-to-boolean';
import { ActorFunctionFactoryTermXsdToDate } from '@comunica/actor-function-factory-term-xsd-to-date';
import { ActorFunctionFactoryTermXsdToDatetime } from '@comunica/actor-function-factory-term-xsd-to-datetime';
import { ActorFunctionFactoryTermXsdToDayTimeDuration } from '@comunica/actor-function-factory-term-xsd-to-day-time-duration';
import { ActorFunctionFactoryTermXsdToDecimal } from '@comunica/actor-function-factory-term-xsd-to-decimal';
import { ActorFunctionFactoryTermXsdToDouble } from '@comunica/actor-function-factory-term-xsd-to-double';
import { ActorFunctionFactoryTermXsdToDuration } from '@comunica/actor-function-factory-term-xsd-to-duration';
import { ActorFunctionFactoryTermXsdToFloat } from '@comunica/actor-function-factory-term-xsd-to-float';
import { ActorFunctionFactoryTermXsdToInteger } from '@comunica/actor-function-factory-term-xsd-to-integer';
import { ActorFunctionFactoryTermXsdToString } from '@comunica/actor-function-factory-term-xsd-to-string';
import { ActorFunctionFactoryTermXsdToTime } from '@comunica/actor-function-factory-term-xsd-to-time';
import { ActorFunctionFactoryTermXsdToYearMonthDuration } from '@comunica/actor-function-factory-term-xsd-to-year-month-duration';
import { ActorFunctionFactoryTermYear } from '@comunica/actor-function-factory-term-year';

export { KeysExpressionEvaluator, KeysInitQuery } from '@comunica/context-entries';
export { ActionContext, Bus } from '@comunica/core';
export { prepareEvaluatorActionContext, TermTransformer, toUTCDate } from '@comunica/utils-expression-evaluator';
export { toAlgebra } from '@traqula/algebra-sparql-1-1';
export type { Algebra } from '@traqula/algebra-transformations-1-1';
export { Parser } from '@traqula/parser-sparql-1-1';

export const FUNCTION_FACTORIES = [
  ActorFunctionFactoryTermAbs,
  ActorFunctionFactoryTermAddition,
  ActorFunctionFactoryTermCeil,
  ActorFunctionFactoryTermContains,
  ActorFunctionFactoryTermDatatype,
  ActorFunctionFactoryTermDay,
  ActorFunctionFactoryTermDivision,
  ActorFunctionFactoryTermEncodeForUri,
  ActorFunctionFactoryTermEquality,
  ActorFunctionFactoryTermFloor,
  ActorFunctionFactoryTermGreaterThan,
  ActorFunctionFactoryTermGreaterThanEqual,
  ActorFunctionFactoryTermHours,
  ActorFunctionFactoryTermIri,
  ActorFunctionFactoryTermIsBlank,
  ActorFunctionFactoryTermIsIri,
  ActorFunctionFactoryTermIsLiteral,
  ActorFunctionFactoryTermIsNumeric,
  ActorFunctionFactoryTermLang,
  ActorFunctionFactoryTermLangmatches,
  ActorFunctionFactoryTermLcase,
  ActorFunctionFactoryTermLesserThan,
  ActorFunctionFactoryTermLesserThanEqual,
  ActorFunctionFactoryTermMd5,
  ActorFunctionFactoryTermMinutes,
  ActorFunctionFactoryTermMonth,
  ActorFunctionFactoryTermMultiplication,
  ActorFunctionFactoryTermNot,
  ActorFunctionFactoryTermNow,
  ActorFunctionFactoryTermRand,
  ActorFunctionFactoryTermRegex,
  ActorFunctionFactoryTermReplace,
  ActorFunctionFactoryTermRound,
  ActorFunctionFactoryTermSeconds,
  ActorFunctionFactoryTermSha1,
  ActorFunctionFactoryTermSha256,
  ActorFunctionFactoryTermSha384,
  ActorFunctionFactoryTermSha512,
  ActorFunctionFactoryTermStr,
  ActorFunctionFactoryTermStrAfter,
  ActorFunctionFactoryTermStrBefore,
  ActorFunctionFactoryTermStrDt,
  ActorFunctionFactoryTermStrEnds,
  ActorFunctionFactoryTermStrLang,
  ActorFunctionFactoryTermStrLen,
  ActorFunctionFactoryTermStrStarts,
  ActorFunctionFactoryTermStrUuid,
  ActorFunctionFactoryTermSubStr,
  ActorFunctionFactoryTermSubtraction,
  ActorFunctionFactoryTermTimezone,
  ActorFunctionFactoryTermTz,
  ActorFunctionFactoryTermUcase,
  ActorFunctionFactoryTermUnaryMinus,
  ActorFunctionFactoryTermUnaryPlus,
  ActorFunctionFactoryTermUuid,
  ActorFunctionFactoryTermXsdToBoolean,
  ActorFunctionFactoryTermXsdToDate,
  ActorFunctionFactoryTermXsdToDatetime,
  ActorFunctionFactoryTermXsdToDayTimeDuration,
  ActorFunctionFactoryTermXsdToDecimal,
  ActorFunctionFactoryTermXsdToDouble,
  ActorFunctionFactoryTermXsdToDuration,
  ActorFunctionFactoryTermXsdToFloat,
  ActorFunctionFactoryTermXsdToInteger,
  ActorFunctionFactoryTermXsdToString,
  ActorFunctionFactoryTermXsdToTime,
  ActorFunctionFactoryTermXsdToYearMonthDuration,
  ActorFunctionFactoryTermYear,
];
