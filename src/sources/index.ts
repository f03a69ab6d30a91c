// The wiring: which sources a host has. A source that most runs do not need is loaded only when one does.
import { createClient } from '../transport/index.js';
import type { Tracer } from '../transport/types.js';
import type { Decoding } from './sel/findings.js';
import { SelSource } from './sel/sel-source.js';
import type { Source, SourceContext } from './source.js';

export { loadDecodings, type Decodings } from './sel/decoding-files.js';
export { planSockets } from '../transport/index.js';

/** They are polled in this order, and share one session. Nothing is sent until then. */
export async function createSources(
  context: SourceContext,
  decoding: Decoding,
  tracer?: Tracer,
): Promise<Source[]> {
  const { connection, mode, dtc } = context.host;
  const client = await createClient(connection, { tracer, keepAlive: true });
  const sources: Source[] = [];
  if (mode !== 'off') sources.push(await SelSource.create(context, client, decoding));
  if (mode === 'off' || dtc.length > 0)
    sources.push(new (await import('./registers/register-source.js')).RegisterSource(context, client));
  return sources;
}
