#include "cli/command.hpp"
#include "cli/models.hpp"
#include "io/transform.hpp"
#include "pelnet/tools/loop_filter.hpp"

namespace pelnet::cli {
namespace {

class Filter : public Command {
  void declare(Options& options) override {
    options.add("IN", input_, "A decoded picture or clip, or - for standard input").required();
    options.add("-o,--output", output_, "The filtered one, or - for standard output").required();
    options.add("--qp", qp_, "The QP it was coded with").required().range(0, 63);
    options.add("--model", model_, "A shipped model's name or a weights file");
    raw_.declare(options);
  }

  void run(const Context& context) override {
    const LoopFilter filter = check(LoopFilter::create(find_model(model_)), model_);
    std::vector<std::byte> scratch(filter.scratch_size(context));
    io::Reader reader(input_, raw_.format());
    io::Writer writer(output_, reader.container());
    io::transform(reader, writer, [&](const io::Frame& in, io::Frame& out) {
      check(filter.apply(in.picture(), out.picture(), qp_, scratch, context), reader.name());
    });
  }

  std::string input_, output_, model_ = "loop_filter";
  int qp_ = 0;
  RawOptions raw_;
};

const Registration<Filter> registration("filter", "Remove coding noise from decoded pictures");

}  // namespace
}  // namespace pelnet::cli
