// A file's metadata. Tags that are copied to a derived frame reach the output.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace pelnet::io {

/// Where these are unstated, conversions take BT.601 and limited range, as FFmpeg does.
enum class Matrix { unstated, bt601, bt709, bt2020 };
enum class Range { unstated, limited, full };
// The names are in the order of the enumerations.
inline constexpr const char* matrix_names[] = {"", "bt601", "bt709", "bt2020"};
inline constexpr const char* range_names[] = {"", "limited", "full"};

inline const char* name_of(Matrix matrix) { return matrix_names[static_cast<int>(matrix)]; }
inline const char* name_of(Range range) { return range_names[static_cast<int>(range)]; }

/// Where a 4:2:0 chroma sample lies among its luma samples. In 4:2:2 and 4:1:1 it is always sited
/// with the first.
enum class Siting { centre, left, top_left };

/// How raw 4:2:0 lies in a file: in three planes, or with Cb and Cr interleaved. With interleaved
/// chroma, a sample of over 8 bits fills the top of its 16.
enum class Packing { planar, cb_first, cr_first };

/// A PNG chunk that says what the colours mean.
struct Chunk {
  std::string type;
  std::string data;
};

/// The Exif orientation of a picture that is stored as it is shown.
inline constexpr int upright_orientation = 1;

struct Tags {
  std::string stream;  ///< the Y4M header after W and H, such as " F25:1 Ip C420mpeg2"
  std::string frame;   ///< what follows FRAME
  int maxval = 0;      ///< PNM's; below 255 the samples were scaled up to 8 bits

  /// These three override what `stream` says. On RGB they say how it is to be converted.
  Matrix matrix = Matrix::unstated;
  Range range = Range::unstated;
  Siting siting = Siting::centre;

  Packing packing = Packing::planar;
  bool was_rgb = false;    ///< grey that the file held as three equal channels
  bool scaled = false;     ///< a PNG held the samples scaled up to 16 bits
  double float_scale = 0;  ///< what a PFM's values were multiplied by
  std::string profile;     ///< a JPEG's ICC profile
  std::vector<Chunk> chunks;
  std::optional<int> qp;  ///< on HEVC's scale, where a movie's decoder tells it
  bool deblocked = true;  ///< whether the codec that told the QP has a deblocking filter
  /// How a movie's frame must still be turned to be shown, in Exif's numbers from 1 to 8.
  int orientation = upright_orientation;

  bool has_profile() const;
  bool interlaced() const;
};

/// Returns Tags that hold `stream`, with the matrix, range and siting that it states.
Tags y4m_tags(const std::string& stream);

/// Returns the value of the first of a Y4M header's tags that starts with `key`.
std::optional<std::string> find_tag(const std::string& tags, const std::string& key);
/// Replaces that value, or appends the tag.
void set_tag(std::string& tags, const std::string& key, const std::string& value);

// These take one of the names above, in either case. Any other gives `unstated`.
Matrix matrix_named(const std::string& name);
Range range_named(const std::string& name);

std::string lower_case(std::string text);

/// Warns, if the tags have a colour profile, that `output` cannot hold it.
void warn_of_lost_profile(const Tags& tags, const std::string& output);

}  // namespace pelnet::io
