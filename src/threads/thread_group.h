// Shares work among threads, reports its progress and lets it be interrupted.
//
// The threads are forked for each run() and joined before it returns, also after an exception.
// Stopping is cooperative, so all long work must call poll().
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <thread>

namespace trophos {

// The caller's thread is the first of the group. Only that one calls `report`, about ten
// times a second, with the units of work done so far; so `report` may use R, and may throw.
class ThreadGroup {
 public:
  using Report = std::function<void(std::size_t done)>;

  explicit ThreadGroup(std::size_t threads = 1, Report report = nullptr);

  std::size_t size() const { return size_; }

  // Calls work(0) to work(workers - 1) at once, for at most size() workers, and waits for them.
  // The first exception stops the others at their next poll(), and is thrown again here.
  void run(std::size_t workers, const std::function<void(std::size_t worker)>& work);

  // Calls work(item) for each item, shared among the threads, and counts each as done.
  void for_each(std::size_t items, const std::function<void(std::size_t item)>& work);

  // Long loops call this at least a few times a second, from any thread. It throws if the work is
  // to stop. It reads the clock, which takes some 30 ns.
  void poll();
  void advance(std::size_t units = 1) { done_.fetch_add(units, std::memory_order_relaxed); }

 private:
  struct Stopped {};
  using Time = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kReportEvery{100};

  std::size_t size_;
  Report report_;
  std::thread::id owner_ = std::this_thread::get_id();
  Time::time_point next_report_ = Time::now() + kReportEvery;
  std::atomic<std::size_t> done_{0};
  std::atomic<bool> stopping_{false};
};

}  // namespace trophos
