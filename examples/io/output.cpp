#include "io/output.hpp"

#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstring>
#include <filesystem>

#include "io/failure.hpp"

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

namespace pelnet::io {
namespace {

namespace fs = std::filesystem;

// The temporary files that a signal must remove.
std::atomic<const char*> unfinished[64];

void replace_unfinished(const char* from, const char* to) {
  for (auto& slot : unfinished) {
    const char* expected = from;
    if (slot.compare_exchange_strong(expected, to)) return;
  }
}

extern "C" void remove_unfinished(int signal) {
  for (auto& slot : unfinished) {
    if (const char* path = slot.load()) unlink(path);
  }
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void catch_signal(int signal) {
  // What the parent ignores, as nohup does, stays ignored.
  if (std::signal(signal, remove_unfinished) == SIG_IGN) std::signal(signal, SIG_IGN);
}

void catch_signals() {
  catch_signal(SIGINT);
  catch_signal(SIGTERM);
#ifndef _WIN32
  catch_signal(SIGHUP);
  catch_signal(SIGQUIT);
  // These two then come back from write() as errors with a cause.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
#endif
}

/// Unlike fs::canonical, this also follows a link whose target does not exist yet.
fs::path follow_links(fs::path path) {
  std::error_code error;
  for (int hops = 0; hops < 40 && fs::is_symlink(path, error); ++hops) {
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  return path;
}

bool names_descriptor(const std::string& path) {
  return path == "/dev/stdout" || path == "/dev/stderr" || path.rfind("/dev/fd/", 0) == 0 ||
         path.rfind("/proc/self/fd/", 0) == 0;
}

}  // namespace

Output::Output(const std::string& path) : name_(path == "-" ? "standard output" : path) {
  if (path.empty()) throw Failure("the output's name is empty");
  catch_signals();
  if (path == "-") {
#ifdef _WIN32
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    file_ = stdout;
    return;
  }
  std::error_code error;
  const fs::file_status old = fs::status(path, error);
  if (error && old.type() != fs::file_type::not_found) {
    throw Failure(name_, "cannot create: " + error.message());
  }
  if (names_descriptor(path) || (fs::exists(old) && !fs::is_regular_file(old))) {
    file_ = std::fopen(path.c_str(), "ab");
    if (file_ == nullptr) fail("open");
    return;
  }
  // Renaming would get round a file's write protection.
  if (fs::exists(old) && access(path.c_str(), W_OK) != 0) fail("write");
  target_ = follow_links(path).string();
  open_temporary();
  if (fs::exists(old)) fs::permissions(temporary_, old.permissions(), error);
}

void Output::open_temporary() {
  for (int attempt = 0; attempt < 100 && file_ == nullptr; ++attempt) {
    const auto now = std::chrono::steady_clock::now().time_since_epoch().count();
    const std::string name = ".pelnet-" + std::to_string(getpid()) + "-" + std::to_string(now);
    temporary_ = (fs::path(target_).parent_path() / name).string();
    replace_unfinished(nullptr, temporary_.c_str());
    file_ = std::fopen(temporary_.c_str(), "wbx");
    if (file_ != nullptr) return;
    replace_unfinished(temporary_.c_str(), nullptr);
    if (errno != EEXIST) break;
  }
  fail("create");
}

Output::~Output() {
  if (file_ != nullptr && file_ != stdout) std::fclose(file_);
  if (temporary_.empty()) return;
  unlink(temporary_.c_str());
  replace_unfinished(temporary_.c_str(), nullptr);
}

void Output::fail(const char* action) const {
  const char* cause = std::strerror(errno);
  throw Failure(name_, std::string("cannot ") + action + ": " + cause);
}

void Output::write(const void* data, std::size_t count) {
  if (count > 0 && std::fwrite(data, 1, count, file_) != count) fail("write");
}

void Output::flush() {
  if (std::fflush(file_) != 0) fail("write");
}

void Output::close() {
  if (file_ == nullptr) return;
  flush();
#ifndef _WIN32
  // Some file systems report a full disk only here.
  if (!is_stream() && fsync(fileno(file_)) != 0 && errno != EINVAL) fail("write");
#endif
  std::FILE* const file = std::exchange(file_, nullptr);
  if (file != stdout && std::fclose(file) != 0) fail("write");
}

void Output::commit() {
  close();
  if (temporary_.empty()) return;
  std::error_code error;
  fs::rename(temporary_, target_, error);
  if (error) throw Failure(name_, "cannot replace: " + error.message());
  replace_unfinished(temporary_.c_str(), nullptr);
  temporary_.clear();
}

void write_bytes(const std::string& path, const void* data, std::size_t count) {
  Output output(path);
  output.write(data, count);
  output.commit();
}

}  // namespace pelnet::io
