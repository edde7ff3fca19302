#include "omnibody/semantics/network.hpp"

#include <cmath>

#include <gmock/gmock.h>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

#include "omnibody/platform/error.hpp"
#include "support/allocations.hpp"
#include "support/shared_data.hpp"
#include "tiny_model.hpp"

namespace omnibody {
namespace {

using Config = SegmentationNetwork::Config;
using Rgb = std::array<std::uint8_t, 3>;
using testing::AllOf;
using testing::HasSubstr;

float share(const ClassProbabilities& p, Label label) { return p[static_cast<std::size_t>(label)]; }

template <typename Pixel>
ClassProbabilities answer_to(const Config& config, Pixel pixel) {
  SegmentationNetwork network(config);
  ClassMap answer = network.prepare(8, 4);
  const Image<Pixel> image(8, 4, pixel);
  EXPECT_TRUE(network.run(image.view(), answer));
  return answer.cells()(5, 2);
}

std::string refusal(const Config& config) {
  try {
    SegmentationNetwork(config).prepare(16, 16);
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

class Network : public testing::Test {
 protected:
  Network() {
    config_.model = model_.path();
    config_.classes = "vehicle, vegetation, sky, vehicle";
    config_.mean = "10,20,30";
    config_.deviation = "100,50,200";
  }

  // Scores: the three colours, and a constant.
  test::TinyModel model_{{1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0}, {0, 0, 0, 0.5F}};
  Config config_;
};

TEST_F(Network, NormalisesAndAddsUpTheChannelsOfOneClass) {
  const ClassProbabilities p = answer_to(config_, Rgb{110, 120, 30});
  const double sum = std::exp(1) + std::exp(2) + std::exp(0) + std::exp(0.5);
  EXPECT_NEAR(share(p, Label::kVehicle), (std::exp(1) + std::exp(0.5)) / sum, 1e-5);
  EXPECT_NEAR(share(p, Label::kVegetation), std::exp(2) / sum, 1e-5);
  EXPECT_NEAR(share(p, Label::kSky), 1 / sum, 1e-5);
  EXPECT_EQ(most_likely(p), Label::kVegetation);
}

TEST_F(Network, TakesGreyAsThreeEqualColoursAndSwapsForBgr) {
  EXPECT_EQ(answer_to(config_, std::uint8_t{90}), answer_to(config_, Rgb{90, 90, 90}));
  const ClassProbabilities red_first = answer_to(config_, Rgb{200, 50, 10});
  config_.bgr = true;
  EXPECT_EQ(answer_to(config_, Rgb{10, 50, 200}), red_first);
}

TEST_F(Network, RunsAGreyModelThatGivesProbabilities) {
  const test::TinyModel model({1, -1}, {0, 1});
  config_.model = model.path();
  config_.classes = "road,unknown";
  config_.output = "probabilities";
  config_.mean = "0";
  config_.deviation = "255";
  const ClassProbabilities p = answer_to(config_, Rgb{255, 0, 0});
  EXPECT_NEAR(share(p, Label::kRoad), 0.299, 1e-5);
  EXPECT_EQ(most_likely(p), Label::kUnknown);
}

TEST_F(Network, KnowsNothingWhereTheModelGivesNoNumber) {
  const test::TinyModel model({1, 1, 1, 1, 1, 1}, {0, NAN});
  config_.model = model.path();
  config_.classes = "road,sky";
  EXPECT_EQ(answer_to(config_, Rgb{1, 2, 3}), kNothingKnown);
}

TEST_F(Network, ServesEachPreparedSizeWithoutAllocatingAndCountsOthers) {
  SegmentationNetwork network(config_);
  ClassMap wide = network.prepare(32, 16);
  ClassMap tall = network.prepare(16, 32);
  const GreyImage image(32, 32, 255);
  const auto part = [&](int width, int height) { return GreyView{image.view().data, width, height, 32}; };
  int done = 0;
  EXPECT_TRUE(
      test::allocates_nothing([&] { done = network.run(part(32, 16), wide) + network.run(part(16, 32), tall); }));
  EXPECT_EQ(done, 2);
  EXPECT_EQ(tall.best(1, 1), Label::kVegetation);
  EXPECT_FALSE(network.run(part(32, 32), wide));
  EXPECT_FALSE(network.run(part(16, 32), wide));
  Counters counters;
  network.report(counters);
  EXPECT_EQ(counters.rejected["network_runs"], 2U);
}

TEST_F(Network, FitsAnyShapeWithinItsBudget) {
  const SegmentationNetwork network(config_);
  for (const double width : {1e-3, 0.4, 1.0, 3.3, 1e4}) {
    const auto size = network.fit(width, 1);
    EXPECT_LE(size.width * size.height, config_.max_pixels);
    EXPECT_EQ(size.width % 16 + size.height % 16, 0);
    EXPECT_GE(size.width + 1e-3, width * size.scale);
    EXPECT_GE(size.height + 1e-3, size.scale);
  }
  EXPECT_EQ(network.fit(480, 360).width, 256);
  EXPECT_EQ(network.fit(1, 1, 60).width, 64);
  config_.input_width = 100;
  config_.input_height = 70;
  EXPECT_EQ(SegmentationNetwork(config_).fit(1, 1).width, 100);
}

TEST_F(Network, NamesAMissingOrDamagedFile) {
  const auto size = std::filesystem::file_size(model_.path());
  for (const auto kept : {size / 2, std::uintmax_t{2}}) {
    std::filesystem::resize_file(model_.path(), kept);
    EXPECT_THAT(refusal(config_), AllOf(HasSubstr(model_.path()), HasSubstr("not an ONNX model")));
  }
  std::filesystem::resize_file(model_.path(), 0);
  EXPECT_THAT(refusal(config_), AllOf(HasSubstr(model_.path()), HasSubstr("empty")));
  std::filesystem::remove(model_.path());
  EXPECT_THAT(refusal(config_), AllOf(HasSubstr(model_.path()), HasSubstr("No such file")));
}

TEST_F(Network, NamesTheKeyThatDoesNotSuitTheModel) {
  const auto with = [&](std::string Config::*key, const char* value) {
    Config config = config_;
    config.*key = value;
    return refusal(config);
  };
  EXPECT_THAT(with(&Config::classes, ""), HasSubstr("4 output channels, not 11"));
  EXPECT_THAT(with(&Config::classes, "sky,lorry"), HasSubstr("'lorry' is not a class"));
  EXPECT_THAT(with(&Config::mean, "1,2"), HasSubstr("three numbers"));
  EXPECT_THAT(with(&Config::mean, "1,2,3x"), HasSubstr("'3x' is not a number"));
  EXPECT_THAT(with(&Config::deviation, "1,0,1"), HasSubstr("above zero"));
  config_.mean = "0";
  EXPECT_THAT(with(&Config::deviation, "1"), HasSubstr("does not run on 16x16 pixels of 1 channels"));
  config_.input_width = 64;
  EXPECT_THAT(with(&Config::deviation, "1"), HasSubstr("both or neither"));
}

TEST(ClassMap, InterpolatesBetweenTheMiddlesOfCells) {
  ClassMap map(2, 1);
  map.set(0, 0, {1});
  map.set(1, 0, {0.25F, 0.75F});
  EXPECT_FLOAT_EQ(share(map.probabilities(0, 0), Label::kSky), 1);
  EXPECT_FLOAT_EQ(share(map.probabilities(0.5F, 0.3F), Label::kSky), 0.625F);
  EXPECT_FLOAT_EQ(share(map.probabilities(1, 1), Label::kSky), 0.25F);
  EXPECT_EQ(map.best(0.57F, 0), Label::kSky);
  EXPECT_EQ(map.best(0.6F, 0), Label::kBuilding);
}

/// Over every twentieth image of a folder.
double mean_iou(const std::string& folder, bool grey) {
  SegmentationNetwork network({});
  ClassMap answer = network.prepare(256, 192);
  std::vector<std::string> files;
  cv::glob(folder + "/images/*.jpg", files);
  cv::Mat1d confusion(11, 11, 0.0);
  for (std::size_t i = 0; i < files.size(); i += 20) {
    cv::Mat image = cv::imread(files[i], grey ? cv::IMREAD_GRAYSCALE : cv::IMREAD_COLOR);
    cv::cvtColor(image, image, grey ? cv::COLOR_GRAY2RGB : cv::COLOR_BGR2RGB);
    cv::resize(image, image, {256, 192}, 0, 0, cv::INTER_AREA);
    EXPECT_TRUE(network.run(RgbView{image.ptr<Rgb>(), 256, 192, 256}, answer));
    const std::string stem = std::filesystem::path(files[i]).stem();
    const cv::Mat1b truth = cv::imread(folder + "/labels/" + stem + ".png", cv::IMREAD_GRAYSCALE);
    for (int y = 0; y < truth.rows; ++y) {
      for (int x = 0; x < truth.cols; ++x) {
        const Label label = answer.best((x + 0.5F) / truth.cols, (y + 0.5F) / truth.rows);
        if (truth(y, x) < 11) ++confusion(truth(y, x), static_cast<int>(label));
      }
    }
  }
  double sum = 0;
  for (int c = 0; c < 11; ++c) {
    sum += confusion(c, c) / (cv::sum(confusion.row(c))[0] + cv::sum(confusion.col(c))[0] - confusion(c, c));
  }
  return sum / 11;
}

TEST(BuiltInModel, LabelsStreetsInColourAndInGrey) {
  if (!SegmentationNetwork::has_built_in_model()) GTEST_SKIP() << "built without a model";
  const auto folder = test::shared_path("data/semantics/camvid/val");
  if (!folder) GTEST_SKIP() << "CamVid is absent";
  EXPECT_GT(mean_iou(*folder, false), 0.55);
  EXPECT_GT(mean_iou(*folder, true), 0.50);
}

}  // namespace
}  // namespace omnibody
