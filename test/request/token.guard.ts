import { type ExecutionContext, Injectable } from '@nestjs/common';
import { Session } from './session.js';

/** Leaves the token that it sees on the request, or on the context of a GraphQL operation. */
@Injectable()
export class TokenGuard {
  constructor(private readonly session: Session) {}

  async canActivate(context: ExecutionContext) {
    const carrier = context.getArgByIndex(context.getType() === 'http' ? 0 : 2);
    carrier.guardToken = await this.session.token();
    return true;
  }
}
