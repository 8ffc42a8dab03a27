// These scripts define the stored format (docs/cache.md), which later releases must go on reading.
//
// A tag is a key that holds a random version. A claim, and then its entry, is stamped with the
// versions that it saw, and is void once any of them differs. So deleting a tag's key invalidates
// any number of entries in one step, and Redis evicting it can only cause a miss.
//
// KEYS[1] is the entry, KEYS[2] its lock, and any others are tags. Times come from Redis's clock.

const PRELUDE = `
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local function int(n) return string.format('%.0f', n) end
local function fields(key, ...)
  local found = redis.pcall('HMGET', key, ...)
  if found.err then redis.call('DEL', key) return {} end
  return found
end
local function current(stamp)
  local ok, versions = pcall(cjson.decode, stamp or '')
  if not ok or type(versions) ~= 'table' then return nil end
  for tag, version in pairs(versions) do
    if redis.pcall('GET', tag) ~= version then return nil end
  end
  return versions
end
local function keep(key, ms)
  if redis.call('PTTL', key) < ms then redis.call('PEXPIRE', key, int(ms)) end
end`;

/** ARGV: token, lockTtl, life, and maybe an unreadable entry. Gives entry, lock token, lock ttl. */
export const READ = `${PRELUDE}
local entry = fields(KEYS[1], 'value', 'fresh', 'stamp')
local value = entry[1] ~= ARGV[4] and current(entry[3]) and entry[1] or ''
if value ~= '' and (tonumber(entry[2]) or 0) > now then return {value} end
local lock = fields(KEYS[2], 'holder', 'until')
local left = (tonumber(lock[2]) or 0) - now
if lock[1] and left > 0 and current(fields(KEYS[2], lock[1])[1]) then
  return {value, lock[1], left}
end
local life, versions = tonumber(ARGV[3]), {}
for i = 3, #KEYS do
  local version = redis.pcall('GET', KEYS[i])
  if type(version) ~= 'string' then
    version = ARGV[1]
    redis.call('SET', KEYS[i], version, 'PX', int(life))
  end
  keep(KEYS[i], life)
  versions[KEYS[i]] = version
end
redis.call('HSET', KEYS[2], 'holder', ARGV[1], 'until', int(now + ARGV[2]), ARGV[1], cjson.encode(versions))
keep(KEYS[2], life)
return {value, ARGV[1], tonumber(ARGV[2])}`;

const RELEASE_CLAIM = `
if fields(KEYS[2], 'holder')[1] == ARGV[1] then redis.call('HDEL', KEYS[2], 'holder', 'until') end
redis.call('HDEL', KEYS[2], ARGV[1])
return 0`;

/** ARGV: token, entry, ttl, stale. Gives 1 if the entry was stored. */
export const WRITE = `${PRELUDE}
local stamp = fields(KEYS[2], ARGV[1])[1]
local versions = current(stamp)
if versions then
  local life = ARGV[3] + ARGV[4]
  redis.call('DEL', KEYS[1], KEYS[2])
  redis.call('HSET', KEYS[1], 'value', ARGV[2], 'fresh', int(now + ARGV[3]), 'stamp', stamp)
  keep(KEYS[1], life)
  for tag in pairs(versions) do keep(tag, life) end
  return 1
end${RELEASE_CLAIM}`;

/** ARGV: token. */
export const RELEASE = PRELUDE + RELEASE_CLAIM;

export const DELETE = "for _, key in ipairs(KEYS) do redis.call('DEL', key) end return 0";
