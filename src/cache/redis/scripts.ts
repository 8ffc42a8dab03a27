// These scripts define the keys in Redis (docs/cache-format.md), which later releases must go on
// reading. Times come from Redis's clock.
//
// A tag is a key that holds a random version. A claim, and then its entry, has a stamp: the version
// that each of its tags had when the load began. Once any of those differs, the claim or entry is
// void. So deleting a tag's key invalidates any number of entries, and evicting it only causes a miss.
//
// A client may send any script twice, long apart. A new version therefore joins the reader's token
// to the time: the token alone would bring a deleted version back, and its entries with it.
//
// A script touches only the keys that it is passed, as Cluster and Dragonfly demand.
//
// Redis checks `maxmemory` only until a script's first write. So the first write of each script
// that stores something is one that Redis refuses when it is full, and never a PEXPIRE or a DEL.

const BASICS = `
local function int(n) return string.format('%.0f', n) end
local function keep(key, ms)
  if redis.call('PTTL', key) < ms then redis.call('PEXPIRE', key, int(ms)) end
end
local function ask(empty, command, key, ...)
  local found = redis.pcall(command, key, ...)
  if type(found) ~= 'table' or not found.err then return found or empty end
  if not found.err:find('WRONGTYPE') then error(found) end
  redis.call('DEL', key)
  return empty
end
local function fields(key, ...) return ask({}, 'HMGET', key, ...) end`;

const CLOCK = `
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)`;

/** A version that no tag has had, from the token in ARGV[1] and `clock`. */
const NEW_VERSION = "ARGV[1] .. '-' .. clock[1] .. '.' .. clock[2]";

/**
 * KEYS[1] is the entry, KEYS[2] its lock, and any others are the call's tags. On a Cluster the tags
 * are on other shards, and the last of ARGV has their versions. A stamp is current if it has exactly
 * the call's tags, at their present versions.
 */
const STAMPS = `${BASICS}${CLOCK}
local known = #KEYS > 2 and {} or cjson.decode(ARGV[#ARGV])
for i = 3, #KEYS do known[KEYS[i]] = ask('', 'GET', KEYS[i]) end
local function versionsIn(stamp)
  local ok, versions = pcall(cjson.decode, stamp or '')
  return ok and type(versions) == 'table' and versions
end
local function isCurrent(stamp)
  local versions = versionsIn(stamp)
  if not versions then return false end
  for tag, version in pairs(known) do if versions[tag] ~= version then return false end end
  for tag in pairs(versions) do if not known[tag] then return false end end
  return true
end`;

/**
 * ARGV: token, lockTtl, and for how long to keep a new claim and its tags. It gives one of:
 * - "fresh", the entry, and the milliseconds for which it stays so;
 * - "locked", the entry or "", the lock's token, and the milliseconds for which the lock holds.
 *
 * A holder with other tags keeps the lock, or the two kinds of call would keep taking it from each
 * other. It loses the lock if a tag that it shares with the call has been invalidated.
 */
export const READ = `${STAMPS}
local function mayBeCurrent(stamp)
  local versions = versionsIn(stamp)
  if not versions then return false end
  for tag, version in pairs(versions) do if known[tag] and known[tag] ~= version then return false end end
  return true
end
local entry = fields(KEYS[1], 'value', 'fresh', 'stamp')
local value = isCurrent(entry[3]) and entry[1] or ''
local fresh = (tonumber(entry[2]) or 0) - now
if value ~= '' and fresh > 0 then return {'fresh', value, fresh} end
local lock = fields(KEYS[2], 'holder', 'until')
local left = (tonumber(lock[2]) or 0) - now
if lock[1] and left > 0 and mayBeCurrent(fields(KEYS[2], lock[1])[1]) then
  return {'locked', value, lock[1], left}
end
local lease = tonumber(ARGV[3])
for i = 3, #KEYS do if known[KEYS[i]] == '' then known[KEYS[i]] = ${NEW_VERSION} end end
redis.call('HSET', KEYS[2], 'holder', ARGV[1], 'until', int(now + ARGV[2]), ARGV[1], cjson.encode(known))
keep(KEYS[2], lease)
for i = 3, #KEYS do
  redis.call('SET', KEYS[i], known[KEYS[i]], 'PX', int(lease), 'NX')
  keep(KEYS[i], lease)
end
return {'locked', value, ARGV[1], tonumber(ARGV[2])}`;

/** If the entry is current and fresh, this gives its `fresh`, its stamp, and the milliseconds for which it stays so. */
export const CHECK = `${STAMPS}
local entry = fields(KEYS[1], 'fresh', 'stamp')
local fresh = (tonumber(entry[1]) or 0) - now
return fresh > 0 and isCurrent(entry[2]) and {entry[1], entry[2], fresh} or {}`;

/** KEYS: the entry. If it is fresh, this gives it, the milliseconds for which it stays so, and its stamp. */
export const PEEK = `${BASICS}${CLOCK}
local entry = fields(KEYS[1], 'value', 'fresh', 'stamp')
local fresh = (tonumber(entry[2]) or 0) - now
return entry[1] and entry[3] and fresh > 0 and {entry[1], fresh, entry[3]} or {}`;

/**
 * KEYS: a tag. ARGV: maybe a token and some milliseconds, to give the tag a version if it has none
 * and keep it that long. It gives the key's whole name, with the client's prefix, and its version or "".
 */
export const VERSION = `${BASICS}
local version = ask('', 'GET', KEYS[1])
if not ARGV[1] then return {KEYS[1], version} end
if version == '' then
  local clock = redis.call('TIME')
  version = ${NEW_VERSION}
  redis.call('SET', KEYS[1], version, 'PX', ARGV[2])
end
keep(KEYS[1], tonumber(ARGV[2]))
return {KEYS[1], version}`;

/** KEYS: any. ARGV: the milliseconds for which to keep, at least, those that exist. */
export const KEEP = `${BASICS}
for _, key in ipairs(KEYS) do keep(key, tonumber(ARGV[1])) end
return 0`;

const END_CLAIM = `
if fields(KEYS[2], 'holder')[1] == ARGV[1] then redis.call('HDEL', KEYS[2], 'holder', 'until') end
redis.call('HDEL', KEYS[2], ARGV[1])
return 0`;

/** ARGV: token, entry, ttl, stale. It gives 1 if it stored the entry. */
export const WRITE = `${STAMPS}
local stamp = fields(KEYS[2], ARGV[1])[1]
if isCurrent(stamp) then
  local life = ARGV[3] + ARGV[4]
  fields(KEYS[1], 'fresh')
  redis.call('HSET', KEYS[1], 'value', ARGV[2], 'fresh', int(now + ARGV[3]), 'stamp', stamp)
  redis.call('PEXPIRE', KEYS[1], int(life))
  redis.call('DEL', KEYS[2])
  for i = 3, #KEYS do keep(KEYS[i], life) end
  return 1
end${END_CLAIM}`;

/** KEYS: the entry and its lock. ARGV: token. */
export const RELEASE = BASICS + END_CLAIM;

/**
 * KEYS: those to delete. ARGV: a channel, and the message that tells of it. It gives "", or why the
 * message could not be sent, which does not undo the deletion.
 */
export const DELETE = `
for _, key in ipairs(KEYS) do redis.call('DEL', key) end
local sent = redis.pcall('PUBLISH', ARGV[1], ARGV[2])
return type(sent) == 'table' and sent.err or ''`;
