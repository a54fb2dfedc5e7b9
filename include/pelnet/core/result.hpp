// Errors as values. The library never throws, prints or exits on bad input.
#pragma once

#include <cstddef>
#include <new>
#include <optional>
#include <string_view>
#include <type_traits>
#include <utility>

// Xlib defines Status as a macro for int, which would rename pelnet::Status in the host's code too.
// Undefining it after the error keeps hundreds of further errors from hiding this one.
#ifdef Status
#error \
    "Xlib's macro Status hides pelnet::Status: put `#undef Status` after the X11 headers and before pelnet's"
#undef Status
#endif

// This marks code for errors and set-up. It is never inlined and is optimised for size, which keeps
// a small program small.
#if defined(__GNUC__)
#define PELNET_COLD __attribute__((cold, noinline))
#else
#define PELNET_COLD
#endif

namespace pelnet {

enum class Error {
  none = 0,
  invalid_argument,  ///< The call cannot take one of its views, sizes or options.
  bad_model,         ///< The weights are damaged, inconsistent, or made for another tool.
  bad_data,          ///< A stream or a picture is damaged.
  unsupported,       ///< The input is valid, but beyond this version, this processor or a limit.
  io,                ///< A file could not be read or written.
  out_of_memory,     ///< An allocation failed. It is reported only where exceptions are enabled.
};

/// A status is success, or an error with a message that names the cause. It never allocates.
class [[nodiscard]] Status {
 public:
  Status() { text_[0] = '\0'; }

  /// Joins the parts, which are strings and integers, into the message. A very long one is cut.
  template <class... Parts>
  explicit Status(Error code, const Parts&... parts) : code_(code) {
    text_[0] = '\0';
    (append(parts), ...);
  }

  bool ok() const { return code_ == Error::none; }
  explicit operator bool() const { return ok(); }
  Error code() const { return code_; }
  const char* message() const { return text_; }

 private:
  PELNET_COLD void append(const char* part) { append(std::string_view(part)); }

  PELNET_COLD void append(std::string_view part) {
    for (const char c : part) {
      if (length_ + 1 < sizeof text_) text_[length_++] = c;
    }
    text_[length_] = '\0';
  }

  template <class T, std::enable_if_t<std::is_integral_v<T>, int> = 0>
  PELNET_COLD void append(T number) {
    auto rest = static_cast<unsigned long long>(number);
    if constexpr (std::is_signed_v<T>) {
      if (number < 0) {
        append("-");
        rest = 0 - rest;
      }
    }
    char digits[20];  // The greatest 64-bit number has so many.
    std::size_t first = sizeof digits;
    do {
      digits[--first] = static_cast<char>('0' + rest % 10);
      rest /= 10;
    } while (rest != 0);
    append(std::string_view(digits + first, sizeof digits - first));
  }

  Error code_ = Error::none;
  unsigned length_ = 0;
  char text_[376];
};

/// A result is a value, or the Status that explains its absence. Test it before you dereference it.
template <class T>
class [[nodiscard]] Result {
 public:
  Result(T value) : value_(std::move(value)) {}
  Result(const Status& failure) : status_(failure) {}

  bool ok() const { return value_.has_value(); }
  explicit operator bool() const { return ok(); }
  const Status& status() const { return status_; }
  const char* message() const { return status_.message(); }

  T& operator*() & { return *value_; }
  const T& operator*() const& { return *value_; }
  T&& operator*() && { return *std::move(value_); }
  T* operator->() { return &*value_; }
  const T* operator->() const { return &*value_; }

 private:
  std::optional<T> value_;
  Status status_;
};

namespace detail {

inline Status out_of_memory() { return Status(Error::out_of_memory, "out of memory"); }

/// Runs set-up code, and turns a failed allocation into an error like any other.
template <class Body>
auto allocating(const Body& body) -> decltype(body()) {
#if defined(__cpp_exceptions) || defined(_CPPUNWIND)
  try {
    return body();
  } catch (const std::bad_alloc&) {
    return out_of_memory();
  }
#else
  return body();
#endif
}

}  // namespace detail
}  // namespace pelnet

/// Returns from the calling function if `expression`, a Status, is an error.
#define PELNET_TRY(expression)                                                \
  do {                                                                        \
    if (::pelnet::Status pelnet_status = (expression); !pelnet_status.ok()) { \
      return pelnet_status;                                                   \
    }                                                                         \
  } while (false)

/// Declares `name` as the value of `expression`, a Result, or returns its error.
#define PELNET_TRY_VALUE(name, expression)                \
  auto name##_result = (expression);                      \
  if (!name##_result.ok()) return name##_result.status(); \
  auto& name = *name##_result  // NOLINT(bugprone-macro-parentheses): a declarator
