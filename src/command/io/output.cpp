#include "command/io/output.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <memory>
#include <set>

#include "command/io/failure.hpp"

#ifdef _WIN32
#include <io.h>
#endif

namespace pelnet::io {
namespace {

namespace fs = std::filesystem;

/// The paths of the temporary files that a signal handler must remove. A free entry is null.
std::atomic<const char*> unfinished[64];

void replace_entry(const char* from, const char* to) {
  for (auto& slot : unfinished) {
    const char* expected = from;
    if (slot.compare_exchange_strong(expected, to)) return;
  }
}

void add_unfinished(const std::string& path) { replace_entry(nullptr, path.c_str()); }
void forget_unfinished(const std::string& path) { replace_entry(path.c_str(), nullptr); }

extern "C" void remove_unfinished(int signal) {
  for (auto& slot : unfinished) {
    if (const char* path = slot.load()) unlink(path);
  }
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void catch_signal(int signal) {
  // What the parent ignores, as nohup does, stays ignored.
  const auto previous = std::signal(signal, remove_unfinished);
  if (previous == SIG_IGN) std::signal(signal, SIG_IGN);
}

void catch_signals() {
  for (const int signal : {SIGINT, SIGTERM, SIGABRT}) catch_signal(signal);
#ifndef _WIN32
  for (const int signal : {SIGHUP, SIGQUIT, SIGXCPU, SIGALRM, SIGUSR1, SIGUSR2})
    catch_signal(signal);
  // These two then come back from write() as errors with a cause.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
#endif
}

/// Unlike fs::canonical, this also follows a link whose target does not exist yet.
fs::path follow_links(fs::path path) {
  std::error_code error;
  constexpr int max_hops = 40;  // as in Linux
  for (int hops = 0; hops < max_hops && fs::is_symlink(path, error); ++hops) {
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  return path;
}

bool names_descriptor(const std::string& path) {
  return path == "/dev/stdout" || path == "/dev/stderr" || path.rfind("/dev/fd/", 0) == 0 ||
         path.rfind("/proc/self/fd/", 0) == 0;
}

std::string path_of(int descriptor) { return "/proc/self/fd/" + std::to_string(descriptor); }

std::set<std::string>& damaged_inputs() {
  static std::set<std::string> paths;
  return paths;
}

void close_descriptor(int& descriptor) {
  if (descriptor >= 0) ::close(descriptor);
  descriptor = -1;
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
}

template <class Create>
bool Output::name_temporary(const Create& create) {
  constexpr int max_attempts = 100;
  for (int attempt = 0; attempt < max_attempts; ++attempt) {
    const auto now = std::chrono::steady_clock::now().time_since_epoch().count();
    const std::string name = ".pelnet-" + std::to_string(getpid()) + "-" + std::to_string(now);
    temporary_ = (fs::path(target_).parent_path() / name).string();
    add_unfinished(temporary_);
    if (create(temporary_.c_str())) return true;
    forget_unfinished(temporary_);
    temporary_.clear();
    if (errno != EEXIST) break;
  }
  return false;
}

void Output::open_temporary() {
#ifdef O_TMPFILE
  // A file without a name cannot be left behind, even by a crash or SIGKILL.
  const std::string folder = (fs::path(target_).parent_path() / ".").string();
  unnamed_ = open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
  if (unnamed_ >= 0 && access(path_of(unnamed_).c_str(), F_OK) == 0)
    file_ = fdopen(dup(unnamed_), "wb");
  if (file_ == nullptr) close_descriptor(unnamed_);
#endif
  const auto create = [&](const char* path) {
    file_ = std::fopen(path, "wbx");
    return file_ != nullptr;
  };
  if (file_ == nullptr && !name_temporary(create)) fail("create");
  copy_owner_and_mode();
}

void Output::copy_owner_and_mode() {
#ifndef _WIN32
  struct stat old {};
  if (stat(target_.c_str(), &old) != 0) return;
  overwrite_ = fchown(fileno(file_), old.st_uid, old.st_gid) != 0;
  // The mode is set after the owner, since changing the owner clears some of its bits.
  fchmod(fileno(file_), overwrite_ ? S_IRUSR | S_IWUSR : old.st_mode);
#endif
}

/// Copies the temporary file into the target. Room is reserved first, so that a full disk still
/// leaves the old content.
void Output::overwrite_target() {
  using File = std::unique_ptr<std::FILE, void (*)(std::FILE*)>;
  const auto close_file = [](std::FILE* file) { std::fclose(file); };
  const std::string source = temporary_path();
  const File from(std::fopen(source.c_str(), "rb"), close_file);
  const File to(std::fopen(target_.c_str(), "r+b"), close_file);
  if (!from || !to) fail("replace");
  const auto size = static_cast<off_t>(fs::file_size(source));
#ifdef __linux__
  if (size > 0 && fallocate(fileno(to.get()), FALLOC_FL_KEEP_SIZE, 0, size) != 0 &&
      errno != EOPNOTSUPP)
    fail("replace");
#endif
  char part[1 << 14];
  while (const std::size_t count = std::fread(part, 1, sizeof part, from.get())) {
    if (std::fwrite(part, 1, count, to.get()) != count) fail("replace");
  }
  if (std::ferror(from.get()) != 0 || std::fflush(to.get()) != 0 ||
      ftruncate(fileno(to.get()), size) != 0)
    fail("replace");
}

Output::~Output() {
  if (file_ != nullptr && file_ != stdout) std::fclose(file_);
  close_descriptor(unnamed_);
  if (temporary_.empty()) return;
  unlink(temporary_.c_str());
  forget_unfinished(temporary_);
}

std::string Output::temporary_path() const {
  return unnamed_ >= 0 ? path_of(unnamed_) : temporary_;
}

void Output::fail(const char* action) const {
  const char* cause = std::strerror(errno);
  throw Failure(name_, std::string("cannot ") + action + ": " + cause);
}

void Output::write(const void* data, std::size_t count) {
  if (count > 0 && std::fwrite(data, 1, count, file_) != count) fail("write");
}

long long Output::seek(long long offset, int whence) {
  if (is_stream() || fseeko(file_, static_cast<off_t>(offset), whence) != 0) return -1;
  return ftello(file_);
}

void Output::flush() {
  if (std::fflush(file_) != 0) fail("write");
}

void Output::refuse_damaged_target() const {
  for (const std::string& input : damaged_inputs()) {
    if (std::error_code error; fs::equivalent(input, target_, error))
      throw Failure(name_, "is damaged, so it is not replaced; give the output another name");
  }
}

void Output::publish() {
  flush();
#ifndef _WIN32  // Windows cannot rename an open file.
  if (overwrite_) return;
  refuse_damaged_target();
  rename_over_target();
#endif
}

void Output::close() {
  if (file_ == nullptr) return;
  refuse_damaged_target();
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
  if (overwrite_) {
    overwrite_ = false;
    overwrite_target();
    return;
  }
  rename_over_target();
}

void Output::rename_over_target() {
#ifdef O_TMPFILE
  // Only a file with a name can be renamed over the target.
  const auto link = [&](const char* path) {
    return linkat(AT_FDCWD, path_of(unnamed_).c_str(), AT_FDCWD, path, AT_SYMLINK_FOLLOW) == 0;
  };
  if (unnamed_ >= 0 && !name_temporary(link)) fail("create");
  close_descriptor(unnamed_);
#endif
  if (temporary_.empty()) return;
  std::error_code error;
  fs::rename(temporary_, target_, error);
  if (error) throw Failure(name_, "cannot replace: " + error.message());
  forget_unfinished(temporary_);
  temporary_.clear();
}

void protect_damaged_input(const std::string& path) {
  damaged_inputs().insert(path == "-" ? "/dev/stdin" : path);
}

void write_bytes(const std::string& path, const void* data, std::size_t count) {
  Output output(path);
  output.write(data, count);
  output.commit();
}

}  // namespace pelnet::io
