#include "threads/thread_group.h"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <utility>
#include <vector>

namespace trophos {

ThreadGroup::ThreadGroup(std::size_t threads, Report report)
    : size_(std::max<std::size_t>(threads, 1)), report_(std::move(report)) {}

void ThreadGroup::poll() {
  if (stopping_.load(std::memory_order_relaxed)) throw Stopped();
  if (!report_ || std::this_thread::get_id() != owner_ || Time::now() < next_report_) return;
  report_(done_.load(std::memory_order_relaxed));
  next_report_ = Time::now() + kReportEvery;
}

void ThreadGroup::run(std::size_t workers, const std::function<void(std::size_t)>& work) {
  workers = std::min(workers, size_);
  if (workers <= 1) return work(0);

  std::mutex mutex;
  std::condition_variable all_ended;
  std::exception_ptr failure;
  std::size_t ended = 0;
  const auto guarded = [&](const std::function<void()>& action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex);
      if (!failure) failure = std::current_exception();
      stopping_ = true;
    }
  };

  std::vector<std::thread> helpers;
  guarded([&] {
    helpers.reserve(workers);
    for (std::size_t worker = 1; worker < workers; ++worker) {
      helpers.emplace_back([&, worker] {
        guarded([&] { work(worker); });
        const std::lock_guard<std::mutex> lock(mutex);
        ++ended;
        all_ended.notify_one();
      });
    }
    work(0);
    std::unique_lock<std::mutex> lock(mutex);
    while (!all_ended.wait_for(lock, kReportEvery, [&] { return ended == helpers.size(); })) {
      lock.unlock();
      poll();
      lock.lock();
    }
  });
  for (std::thread& helper : helpers) helper.join();
  stopping_ = false;
  if (failure) std::rethrow_exception(failure);
}

void ThreadGroup::for_each(std::size_t items, const std::function<void(std::size_t)>& work) {
  std::atomic<std::size_t> next{0};
  run(items, [&](std::size_t /*worker*/) {
    for (std::size_t item = next++; item < items; item = next++) {
      poll();
      work(item);
      advance();
    }
  });
}

}  // namespace trophos
