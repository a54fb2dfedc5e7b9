#include "codec/stream.hpp"

#include <algorithm>

#include "codec/crc32.hpp"

namespace pelnet::codec {
namespace {

constexpr std::uint8_t magic[3] = {'P', 'E', 'L'};

// Version 2 lets each picture choose its virtual reference. Version 3 has five more flags.
constexpr int first_version = 1;
constexpr int chosen_virtual_version = 2;
constexpr int newest_version = 3;

constexpr std::size_t max_metadata = 1 << 16;
constexpr int max_pictures = 1 << 30;

constexpr std::size_t hash_bytes = 8;
constexpr std::size_t checksum_bytes = 4;

// A number is unsigned LEB128: 7 bits a byte from the lowest, with the top bit set if more follow.
constexpr int leb128_bits = 7;
constexpr std::uint64_t leb128_more = 1 << leb128_bits;

/// The header's flags, from bit 0 up.
constexpr bool Header::*header_flags[] = {&Header::chroma,
                                          &Header::geometric,
                                          &Header::attention,
                                          &Header::filter,
                                          &Header::virtual_references,
                                          &Header::keep_holes,
                                          &Header::all_intra,
                                          &Header::h264_directions,
                                          &Header::published_geometric,
                                          &Header::published_virtual,
                                          &Header::palette,
                                          &Header::chosen_thresholds,
                                          &Header::chosen_virtual,
                                          &Header::picture_metadata,
                                          &Header::learned_contexts};

int flag_count(std::uint64_t version) {
  constexpr int flags_before_version_3 = 10;
  return version < 3 ? flags_before_version_3 : static_cast<int>(std::size(header_flags));
}

/// Calls `visit(hash)`, in the stream's order, for each tool that the header switches on.
template <class MaybeConstHashes, class Visit>
void each_hash(const Header& header, MaybeConstHashes& hashes, const Visit& visit) {
  if (header.attention) visit(hashes.attention);
  if (header.filter) visit(hashes.filter);
  if (header.virtual_references) visit(hashes.interpolator);
  if (header.learned_contexts) visit(hashes.contexts);
}

void put_little_endian(Bytes& bytes, std::uint64_t value, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    bytes.push_back(static_cast<std::uint8_t>(value >> (8 * i)));
  }
}

template <class T>
void put_number(Bytes& bytes, T number) {
  auto value = static_cast<std::uint64_t>(number);
  while (value >= leb128_more) {
    bytes.push_back(static_cast<std::uint8_t>(value | leb128_more));
    value >>= leb128_bits;
  }
  bytes.push_back(static_cast<std::uint8_t>(value));
}

void put_text(Bytes& bytes, const std::string& text) {
  put_number(bytes, text.size());
  for (const char c : text) bytes.push_back(static_cast<std::uint8_t>(c));
}

/// Returns the oldest version that can express the header, so that the most decoders can read it.
std::uint8_t version_for(const Header& header) {
  if (header.palette || header.chooses_thresholds() || header.picture_metadata ||
      header.learned_contexts) {
    return 3;
  }
  if (header.chooses_virtual()) return chosen_virtual_version;
  return first_version;
}

void put_header(Bytes& bytes, const Header& header, const Hashes& hashes) {
  const std::uint8_t version = version_for(header);
  for (const std::uint8_t letter : magic) bytes.push_back(letter);
  bytes.push_back(version);
  int flag_bits = 0;
  for (int i = 0; i < flag_count(version); ++i) {
    if (header.*header_flags[i]) flag_bits |= 1 << i;
  }
  for (const int number : {header.width, header.height, header.bit_depth, header.qp, flag_bits}) {
    put_number(bytes, number);
  }
  each_hash(header, hashes,
            [&](std::uint64_t hash) { put_little_endian(bytes, hash, hash_bytes); });
  put_text(bytes, header.metadata);
}

/// Reads the container's fields. Once a read passes the end, `overrun` is set and every later read
/// gives zero or nothing, so the caller need not check after each field.
struct ByteReader {
  const Bytes& bytes;
  std::size_t position = 0;
  bool overrun = false;

  Payload take(std::size_t count) {
    if (count > bytes.size() - position) overrun = true;
    if (overrun) return {bytes.data(), 0};
    const Payload part{bytes.data() + position, count};
    position += count;
    return part;
  }

  std::uint64_t little_endian(std::size_t count) {
    const Payload part = take(count);
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < part.size; ++i) value |= std::uint64_t{part.data[i]} << (8 * i);
    return value;
  }

  /// A number that does not fit an int is limited to the largest that does.
  int number() {
    constexpr int max_bytes = 5;
    std::uint64_t value = 0;
    for (int i = 0; i < max_bytes; ++i) {
      const std::uint64_t byte = little_endian(1);
      value |= (byte % leb128_more) << (leb128_bits * i);
      if (byte < leb128_more) break;
    }
    return static_cast<int>(std::min<std::uint64_t>(value, INT32_MAX));
  }

  /// Reads a length, and then that many bytes.
  Payload string() { return take(static_cast<std::size_t>(number())); }

  std::string text() {
    const Payload part = string();
    return {part.data, part.data + part.size};
  }
};

Status cut_short() { return Status(Error::bad_data, "the stream is cut short or damaged"); }

/// Reads the header after its version, and returns the flags as they were stored.
int get_header(ByteReader& in, Header& header, Hashes& hashes) {
  header.width = in.number();
  header.height = in.number();
  header.bit_depth = in.number();
  header.qp = in.number();
  const int flag_bits = in.number();
  for (std::size_t i = 0; i < std::size(header_flags); ++i) {
    header.*header_flags[i] = ((flag_bits >> i) & 1) != 0;
  }
  each_hash(header, hashes, [&](std::uint64_t& hash) { hash = in.little_endian(hash_bytes); });
  header.metadata = in.text();
  return flag_bits;
}

/// Reads the groups up to the stream's end, and verifies their checksums.
Status get_groups(ByteReader& in, Stream& stream) {
  std::uint32_t checksum = 0;
  std::size_t unchecked = 0;  // where the bytes start that no checksum has covered yet
  while (true) {
    const int length = in.number();
    if (in.overrun || length > max_group_length) return cut_short();
    if (length == 0) return {};
    auto& group = stream.groups.emplace_back();
    for (int i = 0; i < length; ++i) group.push_back(in.string());
    for (int i = 0; i < length; ++i) {
      stream.picture_metadata.push_back(stream.header.picture_metadata ? in.text() : "");
    }
    const std::size_t checksum_position = in.position;
    checksum = crc32(checksum, in.bytes.data() + unchecked, checksum_position - unchecked);
    const std::uint64_t stored = in.little_endian(checksum_bytes);
    if (in.overrun) return cut_short();
    if (verify_checksums && stored != checksum) {
      return Status(Error::bad_data, "the stream is damaged: wrong checksum at byte ",
                    checksum_position);
    }
    unchecked = in.position;
  }
}

/// Checks what a stream with good checksums may still get wrong.
Status check_contents(const Stream& stream) {
  PELNET_TRY(check_header(stream.header));
  if (stream.groups.empty()) return cut_short();
  std::int64_t pictures = 0;
  for (const auto& group : stream.groups) {
    const bool intra = pictures == 0 || stream.header.all_intra;
    const std::size_t max_length = intra ? 1 : max_group_length;
    if (group.size() > max_length) return Status(Error::bad_data, "a group has too many pictures");
    for (const Payload& payload : group) {
      if (payload.size < min_payload_size(stream.header)) {
        return Status(Error::bad_data, "too little data for a picture of ", stream.header.width,
                      "x", stream.header.height);
      }
      ++pictures;
      if (pictures > max_pictures) {
        return Status(Error::unsupported, "more than ", max_pictures, " pictures");
      }
    }
  }
  return {};
}

}  // namespace

Status check_header(const Header& header) {
  if (header.width < 1 || header.height < 1 || header.width > max_picture_side ||
      header.height > max_picture_side ||
      std::int64_t{header.width} * header.height > max_picture_samples) {
    return Status(Error::unsupported, "a picture of ", header.width, "x", header.height,
                  " is outside the limits of 1 to ", max_picture_side, " a side and ",
                  max_picture_samples, " samples");
  }
  if (header.bit_depth < 8 || header.bit_depth > 16) {
    return Status(Error::unsupported, "bit depth ", header.bit_depth, " is outside 8..16");
  }
  if (header.qp < 0 || header.qp > header.max_qp()) {
    return Status(Error::invalid_argument, "QP ", header.qp, " is outside 0..", header.max_qp());
  }
  if (header.metadata.size() > max_metadata) {
    return Status(Error::unsupported, "the metadata exceeds ", max_metadata, " bytes");
  }
  return {};
}

std::size_t min_payload_size(const Header& header) {
  constexpr int max_samples_per_byte = 1 << 16;
  const std::int64_t samples = std::int64_t{header.width} * header.height;
  return static_cast<std::size_t>(samples / max_samples_per_byte);
}

Bytes StreamWriter::group(const Header& header, const Hashes& hashes,
                          const std::vector<Bytes>& payloads,
                          const std::vector<std::string>& metadata) {
  Bytes bytes;
  if (!started_) put_header(bytes, header, hashes);
  started_ = true;
  put_number(bytes, payloads.size());
  for (const Bytes& payload : payloads) {
    put_number(bytes, payload.size());
    bytes.insert(bytes.end(), payload.begin(), payload.end());
  }
  if (header.picture_metadata) {
    for (const std::string& text : metadata) put_text(bytes, text);
  }
  checksum_ = crc32(checksum_, bytes.data(), bytes.size());
  put_little_endian(bytes, checksum_, checksum_bytes);
  return bytes;
}

Result<Stream> parse_stream(const Bytes& bytes) {
  if (bytes.size() < sizeof magic || !std::equal(magic, magic + sizeof magic, bytes.begin())) {
    return Status(Error::bad_data, "not a pelnet stream");
  }
  ByteReader in{bytes, sizeof magic};
  const std::uint64_t version = in.little_endian(1);
  if (!in.overrun && (version < first_version || version > newest_version)) {
    return Status(Error::unsupported, "the stream has version ", version,
                  "; this decoder reads up to version ", newest_version);
  }
  Stream stream;
  const int flag_bits = get_header(in, stream.header, stream.hashes);
  if (version == chosen_virtual_version) stream.header.chosen_virtual = true;
  PELNET_TRY(get_groups(in, stream));
  if (in.position != bytes.size()) {
    return Status(Error::bad_data, "the stream is damaged: ", bytes.size() - in.position,
                  " bytes follow its end");
  }
  // This comes after the checksums, so that damage is not reported as an unknown tool.
  if ((flag_bits >> flag_count(version)) != 0) {
    return Status(Error::unsupported, "the stream uses a tool that this decoder lacks");
  }
  PELNET_TRY(check_contents(stream));
  return stream;
}

}  // namespace pelnet::codec
