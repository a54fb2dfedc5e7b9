// An output file that appears whole or not at all.
#pragma once

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <string>

namespace host {

/// A regular file is written beside its path and renamed by `commit`, so that an error or a signal
/// leaves the old file and no other. A device or pipe is written directly. Only one may exist at a
/// time.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path) : name_(path) {
    namespace fs = std::filesystem;
    const bool direct = fs::exists(path) && !fs::is_regular_file(path);
    if (!direct) {
      target_ = fs::weakly_canonical(path).string();
      create_temporary();
    }
    stream_.open(direct ? path : temporary_, std::ios::binary);
    if (!direct && fs::exists(target_)) {
      std::error_code ignored;  // Some file systems have no permissions.
      fs::permissions(temporary_, fs::status(target_).permissions(), ignored);
    }
  }
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile() {
    stream_.close();
    remove_unfinished();
  }

  std::ostream& stream() {
    if (!stream_) throw std::runtime_error("cannot write " + name_);
    return stream_;
  }

  void commit() {
    stream_.close();
    if (!stream_) throw std::runtime_error("cannot write " + name_);
    if (!temporary_.empty()) std::filesystem::rename(temporary_, target_);
    unfinished_ = nullptr;
  }

 private:
  static void remove_unfinished() {
    if (const char* const path = unfinished_.exchange(nullptr)) std::remove(path);
  }

  static void on_signal(int signal) {
    remove_unfinished();
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }

  static void catch_signal(int signal) {
    // What the parent ignores, as nohup does, stays ignored.
    if (std::signal(signal, on_signal) == SIG_IGN) std::signal(signal, SIG_IGN);
  }

  /// The mode "x" refuses a name that exists, so no other file is harmed.
  void create_temporary() {
    for (const int signal : {SIGINT, SIGTERM, SIGABRT}) catch_signal(signal);
#ifndef _WIN32
    for (const int signal : {SIGHUP, SIGQUIT, SIGPIPE, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ})
      catch_signal(signal);
#endif
    const std::filesystem::path folder = std::filesystem::path(target_).parent_path();
    for (int number = 0;; ++number) {
      temporary_ = (folder / (".embed-loop-" + std::to_string(number))).string();
      if (std::FILE* const file = std::fopen(temporary_.c_str(), "wbx")) {
        unfinished_ = temporary_.c_str();
        std::fclose(file);
        return;
      }
      if (errno != EEXIST) throw std::runtime_error("cannot write " + name_);
    }
  }

  /// This is the path of the temporary file while that must be removed, and else null.
  static inline std::atomic<const char*> unfinished_{nullptr};

  std::string name_;
  std::string target_;
  std::string temporary_;  ///< It is empty if the output is written directly.
  std::ofstream stream_;
};

}  // namespace host
