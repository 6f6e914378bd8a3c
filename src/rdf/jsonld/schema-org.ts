import { BUILT_IN_PREFIXES } from '../vocabulary.js';

export const SCHEMA_ORG_URL = /^https?:\/\/(www\.)?schema\.org(\/(docs\/jsonldcontext\.json(ld)?)?)?$/;

/** The properties whose strings schema.org 30.0 reads as IRIs, and as dates. Every other term follows from `@vocab`. */
const IRI_VALUED = `
  acquireLicensePage actionableFeedbackPolicy afterMedia archivedAt associatedDisease beforeMedia benefitsSummaryUrl
  codeRepository colleague colorSwatch constraintProperty contentUrl correctionsPolicy discussionUrl
  diseasePreventionInfo diseaseSpreadStatistics diversityPolicy diversityStaffingReport documentation downloadUrl
  duringMedia embedUrl ethicsPolicy gameLocation gettingTestedInfo hasGS1DigitalLink hasMap hasMolecularFunction
  healthPlanMarketingUrl image inCodeSet inDefinedTermSet installUrl isBasedOn isBasedOnUrl
  isInvolvedInBiologicalProcess isLocatedInSubcellularLocation isPartOf labelDetails layoutImage license logo
  mainEntityOfPage map maps masthead merchantReturnLink missionCoveragePrioritiesPolicy newsUpdatesAndGuidelines
  noBylinesPolicy originalMediaLink paymentUrl prescribingInfo productReturnLink publicTransportClosuresInfo
  publishingPrinciples quarantineGuidelines relatedLink replyToUrl sameAs schoolClosuresInfo screenshot sdLicense
  season serviceUrl shippingSettingsLink significantLink significantLinks speakable target targetUrl thumbnailUrl
  tourBookingPage trackingUrl travelBans unnamedSourcesPolicy url usageInfo verificationFactCheckingPolicy webFeed`;
const DATE_VALUED = `
  applicationStartDate auditDate availabilityEnds availabilityStarts birthDate commentTime dateCreated dateDeleted
  dateIssued dateModified datePosted datePublished dateRead dateVehicleFirstRegistered deathDate dissolutionDate
  endDate exceptDate expectedArrivalFrom expectedArrivalUntil expires foundingDate guidelineDate lastReviewed
  legislationDate legislationDateOfApplicability legislationDateVersion merchantReturnDays modelDate observationDate
  orderDate paymentDueDate previousStartDate priceValidUntil productionDate purchaseDate releaseDate
  scheduledPaymentDate scheduledTime sdDatePublished startDate uploadDate validFrom validThrough validUntil
  vehicleModelDate`;
const PREFIXES =
  'bibo dc dcat dct dcterms doap foaf org owl prov qb rdf rdfs schema sh skos sosa time vann vcard void xsd';

function define(words: string, definition: (word: string) => unknown): Record<string, unknown> {
  return Object.fromEntries(
    words
      .trim()
      .split(/\s+/)
      .map((word) => [word, definition(word)]),
  );
}

/** Stands in for schema.org's context, so that such data loads with no network. Only the rarer prefixes are missing. */
export const SCHEMA_ORG_CONTEXT = {
  '@context': {
    '@vocab': BUILT_IN_PREFIXES.schema,
    id: '@id',
    type: '@type',
    HTML: 'rdf:HTML',
    gs1: 'https://ref.gs1.org/voc/',
    og: 'http://ogp.me/ns#',
    ...define(PREFIXES, (prefix) => BUILT_IN_PREFIXES[prefix]),
    ...define(IRI_VALUED, () => ({ '@type': '@id' })),
    ...define(DATE_VALUED, () => ({ '@type': 'Date' })),
  },
};
