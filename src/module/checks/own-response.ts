import type { Class } from '../../cache/index.js';
import { isRouteHandler } from '../../decorators/class-members.js';

/** Nest's metadata keys, which its main entry point doesn't export. */
const ROUTE_ARGUMENTS = '__routeArguments__';
const PASSTHROUGH = '__responsePassthrough__';
/** Under `@Render`, `@Redirect` and `@Sse`, Nest sends the response whatever the handler takes. */
const SENT_BY_NEST = ['__renderTemplate__', '__redirect__', '__sse__'];

/** A route argument's key is its type and its position. */
const [RESPONSE, NEXT] = ['1:', '2:'];

/** The warning for a route handler that Nest leaves to answer by itself, so that a hit would never answer. */
export function ownResponseWarning(type: Class, name: string | symbol, label: string): string | undefined {
  const handler = (type.prototype as Record<string | symbol, object>)[name];
  // GraphQL records @Context and @Info under the same keys, but a resolver has no path.
  if (!handler || !isRouteHandler(handler)) return undefined;
  if (Reflect.getMetadata(PASSTHROUGH, type, name)) return undefined;
  if (SENT_BY_NEST.some((key) => Reflect.getMetadata(key, handler))) return undefined;

  const keys = Object.keys((Reflect.getMetadata(ROUTE_ARGUMENTS, type, name) ?? {}) as object);
  const takes = (kind: string): boolean => keys.some((key) => key.startsWith(kind));
  const otherFix = 'or cache the service method that it calls';
  if (takes(NEXT))
    return `${label} runs uncached: it takes @Next(), so Nest sends no response, and a hit would leave the request hanging. Remove @Next() and return the body, ${otherFix}.`;
  if (takes(RESPONSE))
    return `${label} runs uncached: it takes @Res(), so Nest sends no response, and a hit would leave the request hanging. Use @Res({ passthrough: true }) and return the body, ${otherFix}.`;
  return undefined;
}
