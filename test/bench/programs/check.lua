-- For wrk: counts the answers that are not 200 with the body given after "--", and prints the result as JSON.
local threads = {}

function setup(thread) table.insert(threads, thread) end

function init(words)
  expected = words[1]
  wrong = 0
end

function response(status, _, body)
  if status ~= 200 or body ~= expected then wrong = wrong + 1 end
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.timeout
  for _, thread in ipairs(threads) do failed = failed + thread:get("wrong") end
  print(string.format('{"rate":%f,"p99":%f,"failed":%d}',
    summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000, failed))
end
