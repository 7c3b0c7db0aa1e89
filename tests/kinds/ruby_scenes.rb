# Plants one kind of wait, and prints how long the threads waited. It follows scenes.h.
def now(clock = Process::CLOCK_MONOTONIC)
  Process.clock_gettime(clock, :nanosecond)
end

# Only the holder of the GVL can see the clock, so a gap in it is a wait.
def in_gvl(began, _jobs)
  waited = 0
  worked = 0
  seen = began
  while worked < 300_000_000
    gap = now - seen
    seen += gap
    gap > 50_000_000 ? waited += gap : worked += gap
  end
  waited
end

def in_queue(began, jobs)
  jobs.pop
  now - began
end

jobs = Queue.new
began = now
threads = Array.new(3) { Thread.new { send(ARGV[0], began, jobs) } }
sleep 0.4 if ARGV[0] == "in_queue"
jobs.close
puts threads.sum(&:value)
