// pelnet compare: measures how far one picture or clip is from another.
#include <cmath>
#include <cstdio>

#include "command/command.hpp"
#include "command/compared_file.hpp"
#include "command/io/colour.hpp"
#include "command/io/match_formats.hpp"
#include "command/io/progress.hpp"
#include "command/json.hpp"
#include "command/masks.hpp"
#include "command/mean_psnr.hpp"
#include "pelnet/metrics/iv_psnr.hpp"
#include "pelnet/metrics/ms_ssim.hpp"
#include "pelnet/metrics/spherical.hpp"

namespace pelnet::cli {
namespace {

/// Accumulates each plane's distortion in two ways: pooled over the frames, and as their mean PSNR.
struct Pooled {
  Distortion planes[3];
  MeanPsnr means[3];

  void add(int plane, const Distortion& frame, const io::Format& format) {
    planes[plane] += frame;
    means[plane].add(psnr(frame.mse(), format.bit_depth), format.width * format.height,
                     format.bit_depth);
  }

  Distortion all() const {
    Distortion sum;
    for (const Distortion& plane : planes) sum += plane;
    return sum;
  }
};

/// Collects the same figures as text and as JSON.
class Report {
 public:
  Report(const io::Format& format, int peak)
      : peak_offset(20 * std::log10(1.0 * peak / format.peak())), format_(format) {}

  template <class T>
  void add(const char* key, const char* label, T value, int decimals) {
    json.set(key, value);
    text += heading(label) + number(static_cast<double>(value), decimals) + "\n";
  }

  /// Adds `value(plane)` for each plane, in decibels, and `all` if there is such a figure.
  template <class Value>
  void add_planes(const std::string& key, const std::string& label, const Value& value,
                  std::optional<double> all) {
    Json planes = Json::object();
    text += heading(label);
    const auto add = [&](const std::string& name, double figure) {
      figure += peak_offset;
      planes.set(name, figure);
      text += name + " " + number(figure, 4) + "  ";
    };
    const char* names = format_.layout == io::Layout::rgb ? "rgb" : "yuv";
    for (int p = 0; p < format_.plane_count(); ++p) add({names[p]}, value(p));
    if (all) add("all", *all);
    json.set(key, planes);
    text.replace(text.size() - 2, 2, "\n");
  }

  void add_psnr(const std::string& key, const std::string& label, const Pooled& pooled) {
    add_planes(
        key, label, [&](int p) { return psnr(pooled.planes[p].mse(), format_.bit_depth); },
        psnr(pooled.all().mse(), format_.bit_depth));
    add_planes(
        "mean_frame_" + key, "mean frame " + label, [&](int p) { return pooled.means[p].value(); },
        std::nullopt);
  }

  double peak_offset;  ///< the decibels that the chosen peak adds to the bit depth's own
  Json json = Json::object();
  std::string text;

 private:
  static constexpr std::size_t label_width = 20;

  static std::string heading(std::string label) {
    return label.append(label_width - label.size(), ' ');
  }
  static std::string number(double value, int decimals) {
    char digits[40];
    std::snprintf(digits, sizeof digits, "%.*f", decimals, value);
    return digits;
  }

  io::Format format_;
};

class Compare : public Command {
  void declare(Options& options) override {
    options.add("REF", reference_, "The original; - is standard input").required();
    options.add("TEST", test_, "The picture or clip to judge, or a .pel, .pli or .pld stream")
        .required();
    mask_.declare(options, "Count only the samples that are non-zero in this file");
    options.add("--projection", projection_, "Add WS-PSNR and S-PSNR for this projection")
        .choices({"erp", "ssp"});
    options.add("--iv-psnr", with_iv_psnr_, "Add IV-PSNR");
    options.add("--jvet-peak", jvet_peak_, "The peak is 255 * 2^(bits - 8), as in VTM and 360Lib");
    options.add("--no-ms-ssim", without_ms_ssim_,
                "Leave out MS-SSIM, which takes most of the time");
    options.add("--model", models_, "A stream's weights files, if they were no shipped models");
    options.add("--json", json_, "Print JSON");
    reading_.declare(options);
  }

  void run(const Context& context) override {
    io::ReadOptions reading = reading_.get();
    reading.movie.accept_only_track = true;  // One file may be a track taken from the other.
    ComparedFile reference(reference_, reading, models_, context);
    ComparedFile test(test_, reading, models_, context);
    if (reading.float_scale == 0) {
      // Floats are measured in the finer of the streams' units.
      const double scale = std::max(reference.own_float_scale(), test.own_float_scale());
      reference.set_float_scale(scale);
      test.set_float_scale(scale);
    }
    without_ms_ssim_ = without_ms_ssim_ || mask_.given();
    measure_clips(reference, test);
    mask_.finish();
    if (measured_frames_ == 0) throw Failure("the mask has no active sample to compare");
    print();
  }

  void measure_clips(ComparedFile& reference, ComparedFile& test) {
    io::Progress progress;
    io::Frame reference_frame;
    io::Frame test_frame;
    while (true) {
      const bool has_reference = reference.read(reference_frame);
      const bool has_test = test.read(test_frame);
      if (has_reference != has_test) {
        const ComparedFile& shorter = has_reference ? test : reference;
        throw Failure(shorter.name(),
                      "ends after " + std::to_string(frames_) + " frames; the other file has more");
      }
      if (!has_reference) return;
      if (frames_ == 0) mask_.open(test_frame.format);
      if (test.is_stream()) match_stream(test_frame, reference_frame);
      if (reference.is_stream()) match_stream(reference_frame, test_frame);
      io::match_formats(reference_frame, reference.name(), test_frame, test.name());
      measure(reference_frame, test_frame, mask_.next());
      progress.step(test.progress());
    }
  }

  Projection chosen_projection() const {
    return projection_ == "erp" ? Projection::erp : Projection::ssp;
  }

  void measure(const io::Frame& reference, const io::Frame& test, const Mask& mask) {
    ++frames_;
    format_ = test.format;
    peak_ = jvet_peak_ ? 255 << (format_.bit_depth - 8) : test.white();
    const Projection projection = chosen_projection();
    const auto a = reference.picture();
    const auto b = test.picture();
    const bool rgb = test.format.layout == io::Layout::rgb;
    for (int p = 0; p < a.plane_count(); ++p) {
      const Distortion plane = check(distortion(a.planes[p], b.planes[p], mask));
      if (plane.weight == 0) return;  // the mask hides the whole frame
      plain_.add(p, plane, format_);
      if (!projection_.empty()) {
        const Distortion weighted = check(ws_distortion(a, b, p, projection, mask), test_);
        const Distortion sampled = check(s_distortion(a, b, p, projection, mask), test_);
        weighted_.add(p, weighted, format_);
        // Every plane has as many points, but counts in `all` by its samples, as for the others.
        sampled_.add(p, {sampled.mse() * weighted.weight, weighted.weight}, format_);
      }
      // MS-SSIM is that of luma, or the mean over R, G and B.
      if (!without_ms_ssim_ && (p == 0 || rgb)) {
        scratch_.resize(ms_ssim_scratch_size(a.width(), a.height()));
        const double score = check(ms_ssim(a.planes[p], b.planes[p], a.bit_depth, scratch_));
        ms_ssim_ += score / (rgb ? 3 : 1);
      }
    }
    ++measured_frames_;
    measure_alpha(reference, test);
    if (with_iv_psnr_) measure_iv_psnr(reference, test, mask);
  }

  /// A frame without alpha counts as opaque.
  void measure_alpha(const io::Frame& reference, const io::Frame& test) {
    if (reference.alpha.empty() && test.alpha.empty()) return;
    int largest = alpha_difference_.value_or(0);
    for (std::size_t i = 0; i < test.planes[0].data.size(); ++i) {
      const auto alpha = [&](const io::Frame& frame) {
        return frame.alpha.empty() ? frame.white() : frame.alpha.data[i];
      };
      largest = std::max(largest, std::abs(alpha(reference) - alpha(test)));
    }
    alpha_difference_ = largest;
  }

  void measure_iv_psnr(const io::Frame& reference, const io::Frame& test, const Mask& mask) {
    const io::Frame a = to_ycbcr(reference, io::Layout::yuv444);
    const io::Frame b = to_ycbcr(test, io::Layout::yuv444);
    const Result<double> decibels =
        projection_.empty() ? iv_psnr(a.picture(), b.picture(), mask)
                            : iv_psnr(a.picture(), b.picture(), chosen_projection(), mask);
    iv_psnr_.add(check(decibels), format_.width * format_.height, format_.bit_depth);
  }

  void print() const {
    Report report(format_, peak_);
    report.add("frames", "frames", frames_, 0);
    report.add_psnr("psnr", "PSNR", plain_);
    if (!projection_.empty()) {
      report.add_psnr("ws_psnr", "WS-PSNR", weighted_);
      report.add_psnr("s_psnr", "S-PSNR", sampled_);
    }
    if (with_iv_psnr_) report.add("iv_psnr", "IV-PSNR", iv_psnr_.value() + report.peak_offset, 4);
    if (!without_ms_ssim_) report.add("ms_ssim", "MS-SSIM", ms_ssim_ / measured_frames_, 6);
    report.add("max_difference", "max difference", plain_.all().max_difference, 0);
    if (alpha_difference_)
      report.add("alpha_difference", "alpha difference", *alpha_difference_, 0);
    if (json_) {
      report.json.print();
    } else {
      std::fputs(report.text.c_str(), stdout);
    }
  }

  std::string reference_;
  std::string test_;
  std::vector<std::string> models_;
  std::string projection_;
  bool with_iv_psnr_ = false;
  bool without_ms_ssim_ = false;
  bool jvet_peak_ = false;
  bool json_ = false;
  InputOptions reading_;
  MaskFile mask_;

  long long frames_ = 0;
  double measured_frames_ = 0;  ///< those that have an active sample
  Pooled plain_;
  Pooled weighted_;  ///< for WS-PSNR
  Pooled sampled_;   ///< for S-PSNR
  io::Format format_;
  int peak_ = 0;
  double ms_ssim_ = 0;  ///< summed over the frames
  MeanPsnr iv_psnr_;
  std::optional<int> alpha_difference_;  ///< empty if neither file has alpha
  std::vector<std::byte> scratch_;
};

const Registration<Compare> compare_command("compare",
                                            "Measure PSNR, MS-SSIM and immersive metrics");

}  // namespace
}  // namespace pelnet::cli
