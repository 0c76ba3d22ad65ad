export interface CacheStore {
  close(): Promise<void>;
}
