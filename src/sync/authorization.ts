import { hash, randomBytes } from 'node:crypto';
import { unescape } from 'node:querystring';
import { UsageError } from '../base/errors.js';

const DIGEST_HASHES: Record<string, string | undefined> = { MD5: 'md5', 'SHA-256': 'sha256' };

/** What a store asks for in `WWW-Authenticate: Digest`, by the lower-case name of each parameter. */
type Challenge = Record<string, string | undefined>;

/** The `Authorization` header for one URL. It is fixed, until the store asks for Digest authentication (RFC 7616). */
export class Authorization {
  private readonly fixed?: string;
  /** As `user:password`. */
  private readonly login?: string;
  private challenge?: Challenge;
  private requests = 0;

  constructor(
    private readonly url: URL,
    given: string | undefined,
  ) {
    if (given && !/^[\x20-\x7e]+$/.test(given))
      throw new UsageError('MJLD_STORE_AUTH must be one line of ASCII, such as "Bearer TOKEN".');
    const inUrl = url.username ? `${unescape(url.username)}:${unescape(url.password)}` : undefined;
    const header = given ?? (inUrl && `Basic ${Buffer.from(inUrl).toString('base64')}`);
    const forDigest = /^Digest +([^:"]+:.*)$/i.exec(header ?? '')?.[1];
    const encoded = /^Basic +(\S+)$/i.exec(header ?? '')?.[1];
    this.login = forDigest ?? (encoded && Buffer.from(encoded, 'base64').toString());
    this.fixed = forDigest ? undefined : header;
  }

  /** The texts that no message may show. */
  get secrets(): (string | undefined)[] {
    return [this.fixed?.replace(/^\S+ +/, ''), this.login?.replace(/^[^:]*:/, ''), this.url.password];
  }

  /** Takes note of a `WWW-Authenticate` header, and says whether it has a Digest challenge that can be answered. */
  takeChallenge(header: string | null): boolean {
    if (!this.login) return false;
    const challenge = digestChallengesIn(header ?? '').find(
      ({ nonce, algorithm = 'MD5', qop = 'auth' }) =>
        nonce && DIGEST_HASHES[algorithm.toUpperCase()] && qop.split(/\s*,\s*/).includes('auth'),
    );
    if (!challenge) return false;
    if (challenge.nonce !== this.challenge?.nonce) this.requests = 0;
    this.challenge = challenge;
    return true;
  }

  /** The header for the next POST. */
  next(): string | undefined {
    if (!this.challenge || !this.login) return this.fixed;
    const { realm = '', nonce, opaque, qop, algorithm = 'MD5' } = this.challenge;
    const digest = (...parts: unknown[]): string => hash(DIGEST_HASHES[algorithm.toUpperCase()]!, parts.join(':'));
    const [username, ...password] = this.login.split(':');
    const uri = this.url.pathname + this.url.search;
    const count = (++this.requests).toString(16).padStart(8, '0');
    const cnonce = randomBytes(16).toString('hex');
    const counted = qop ? [count, cnonce, 'auth'] : [];
    const response = digest(digest(username, realm, ...password), nonce, ...counted, digest('POST', uri));
    const quoted = Object.entries({ username, realm, nonce, uri, response, opaque, cnonce: qop && cnonce }).flatMap(
      ([name, value]) => (value === undefined ? [] : `${name}="${value.replace(/["\\]/g, '\\$&')}"`),
    );
    return `Digest ${[...quoted, `algorithm=${algorithm}`, ...(qop ? ['qop=auth', `nc=${count}`] : [])].join(', ')}`;
  }
}

/** One header may offer several schemes, as in `Basic realm="a", Digest realm="a", nonce="1"`. */
function digestChallengesIn(header: string): Challenge[] {
  const challenges: Challenge[] = [];
  let current: Challenge = {};
  for (const [, name, quoted, bare] of header.matchAll(/([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g)) {
    const value: string | undefined = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    if (value !== undefined) current[name.toLowerCase()] = value;
    else {
      current = {};
      if (name.toLowerCase() === 'digest') challenges.push(current);
    }
  }
  return challenges;
}
