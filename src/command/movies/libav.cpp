#include "command/movies/libav.hpp"

#include <cstdarg>
#include <map>
#include <mutex>

namespace pelnet::movies {
namespace {

/// FFmpeg has one log for the process, and a codec may write to it from a thread of its own.
struct Log {
  std::mutex mutex;
  std::map<const void*, std::string> watched;
  std::string last_other;
};

Log& the_log() {
  static Log log;
  return log;
}

void on_log(void* context, int level, const char* format, std::va_list arguments) {
  if (level > AV_LOG_ERROR) return;
  char line[200];
  std::vsnprintf(line, sizeof line, format, arguments);
  std::string text(line);
  text = text.substr(0, text.find('\n'));
  text.erase(text.find_last_not_of(" .!") + 1);

  Log& log = the_log();
  const std::lock_guard<std::mutex> lock(log.mutex);
  const auto watched = log.watched.find(context);
  if (watched == log.watched.end()) {
    log.last_other = text;
  } else if (watched->second.empty()) {
    watched->second = text;
  }
}

const char* kind_of(const AVStream& stream) {
  if (is_cover_art(stream)) return "cover art";
  switch (stream.codecpar->codec_type) {
    case AVMEDIA_TYPE_VIDEO:
      return "video";
    case AVMEDIA_TYPE_AUDIO:
      return "sound";
    case AVMEDIA_TYPE_SUBTITLE:
      return "subtitles";
    case AVMEDIA_TYPE_ATTACHMENT:
      return "attachment";
    default:
      return "data";
  }
}

}  // namespace

std::vector<const AVDictionaryEntry*> entries_of(const AVDictionary* dictionary) {
  std::vector<const AVDictionaryEntry*> entries;
  const AVDictionaryEntry* entry = av_dict_get(dictionary, "", nullptr, AV_DICT_IGNORE_SUFFIX);
  while (entry != nullptr) {
    entries.push_back(entry);
    entry = av_dict_get(dictionary, "", entry, AV_DICT_IGNORE_SUFFIX);
  }
  return entries;
}

std::string value_of(const AVDictionary* dictionary, const char* key) {
  const AVDictionaryEntry* const entry = av_dict_get(dictionary, key, nullptr, 0);
  return entry != nullptr ? entry->value : "";
}

bool is_cover_art(const AVStream& stream) {
  return (stream.disposition & AV_DISPOSITION_ATTACHED_PIC) != 0;
}

std::string name_of(const AVStream& stream) {
  const AVCodecID id = stream.codecpar->codec_id;
  const std::string codec = id != AV_CODEC_ID_NONE ? avcodec_get_name(id) + std::string(" ") : "";
  return "stream " + std::to_string(stream.index) + " (" + codec + kind_of(stream) + ")";
}

std::string seconds_text(double seconds) {
  char text[40];
  std::snprintf(text, sizeof text, "%.2f s", seconds);
  return text;
}

std::string error_text(int result) {
  char text[AV_ERROR_MAX_STRING_SIZE] = "";
  av_strerror(result, text, sizeof text);
  return text;
}

void capture_log() { av_log_set_callback(on_log); }

LogWatch::LogWatch(const void* context) : context_(context) {
  const std::lock_guard<std::mutex> lock(the_log().mutex);
  the_log().watched[context].clear();
}

LogWatch::~LogWatch() {
  const std::lock_guard<std::mutex> lock(the_log().mutex);
  the_log().watched.erase(context_);
}

std::string LogWatch::take() {
  const std::lock_guard<std::mutex> lock(the_log().mutex);
  return std::exchange(the_log().watched[context_], {});
}

std::string take_logged_error() {
  const std::lock_guard<std::mutex> lock(the_log().mutex);
  return std::exchange(the_log().last_other, {});
}

int Errors::check(int result, const char* action) const {
  rethrow_pending();
  const std::string logged = take_logged_error();
  if (result >= 0) return result;
  const std::string cause = logged.empty() ? error_text(result) : logged;
  throw io::Failure(file_, std::string("cannot ") + action + ": " + cause);
}

}  // namespace pelnet::movies
