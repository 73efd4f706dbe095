//! Every array of a result, each declared once. HDF5, the tables, AnnData, the averaging of twins and the manual's
//! reference all follow from this list.
//!
//! A *point* is one time of one series. Files repeat its value for each of its replicates.

mod output;

use fepflow_base::slot::{Integers, Matrix, Reals, TextMatrix, Texts};

use output::Twins::{Mean, Strongest};
use output::outputs;
pub use output::{About, Output, Twins};

/// What a result holds beside the arrays of [`ALL`] and their axes.
const OF_THE_STUDY: [&str; 26] = [
    "sample",
    "series",
    "time",
    "expression",
    "inputs",
    "edge_tf",
    "edge_gene",
    "edge_sign",
    "tf_id",
    "claim_edge",
    "claim_grade",
    "claim_sign",
    "grade_network",
    "grade_name",
    "network_claim",
    "half_life",
    "half_life_spread",
    "gene_offset",
    "gene_scale",
    "input_offset",
    "input_scale",
    "trace",
    "truth",
    "file",
    "job",
    "node",
];

/// The twenty arrays that most users need, for the top of the manual's reference.
#[doc(hidden)]
pub const FIRST: [About; 20] = [
    P_ACTS.about,
    VERDICT_REASON.about,
    ACTING_GROUP.about,
    ON_CHANGE.about,
    WORKING_TARGETS.about,
    OWN_GENE.about,
    TARGET_CHANGE.about,
    CONTRAST_P_ACTS.about,
    CONTRAST_CHANGE.about,
    CONTRAST_Q.about,
    P_ON.about,
    ACTIVITY.about,
    SWITCH_TIME.about,
    ORDER_PROBABILITY.about,
    RHYTHM_P_ACTS.about,
    CONDITION_P_ACTS.about,
    P_EDGE.about,
    WEIGHT_MEAN.about,
    P_INPUT.about,
    EXPRESSION_CHANGE.about,
];

/// Whether a column of the sample sheet needs another name to go into a result.
pub fn is_reserved(name: &str) -> bool {
    let is_taken = |array: &About| array.name == name || array.axes().contains(&name);
    OF_THE_STUDY.contains(&name)
        || ALL.iter().any(is_taken)
        || name.starts_with(['@', '_', '.'])
        || name.is_empty()
}

outputs! {
    "Which TFs act" {
        /// 1 for the first TF. The TFs that act and those in groups come first, by `p_acts` to two decimals and then by `explained`. The rest follow `log_bayes_factor`.
        RANK = rank[tf]: Integers => leading();
        /// The probability that the TF acts, given all the others. It is at least the probability that it differs in any contrast, follows any cycle or acts in any condition.
        P_ACTS = p_acts[tf]: Reals => leading().twins(Mean);
        /// The natural logarithm of its Bayes factor, by which the data multiply its odds of acting. Near 0 its targets say nothing either way, and below 0 they speak against it.
        LOG_BAYES_FACTOR = log_bayes_factor[tf]: Reals => leading().twins(Mean);
        /// The probability that it has a profile of its own, which other genes do not share. A TF may act without one, by leading a response that many genes have.
        P_PROFILE = p_profile[tf]: Reals => twins(Mean);
        /// The factor on its prior odds of acting. It is below 1 if its own gene is silent, or absent from a genome-wide table.
        PRIOR_FACTOR = prior_factor[tf]: Reals;
        /// The share of the response that no TF explains. The response is the variance of the targets between times or conditions, with replicates averaged.
        UNEXPLAINED = unexplained: f64;
        /// The share of the variance in expression that goes with the TF.
        EXPLAINED = explained[tf]: Reals => leading().twins(Mean);
        /// Its measured targets.
        TARGET_COUNT = target_count[tf]: Integers => leading();
        /// For a TF that is named: the number of its working targets. They are its likeliest, as many as are expected to work, less those that go against its activity.
        WORKING_TARGETS = working_targets[tf]: Integers => leading();
        /// For a TF that is named: its `target_change` in the samples in which it is on, less that in the others. For any other TF it is 0.
        ON_CHANGE = on_change[tf]: Reals => leading();
        /// The start of its 95% interval, from the scatter of the samples within each state.
        ON_CHANGE_LOW = on_change_low[tf]: Reals => leading();
        /// The end of that interval.
        ON_CHANGE_HIGH = on_change_high[tf]: Reals => leading();
        /// In words: why the TF is named, or why it is not.
        VERDICT_REASON = verdict_reason[tf]: Texts;
        /// For a TF in a group: its targets that no other TF of the group has. Those that follow the response best come first.
        SPLITTING_GENES = splitting_genes[tf]: Texts;
        /// The TFs, this one among them, of which one acts with a probability of 0.9 though the data cannot say which.
        ACTING_GROUP = acting_group[tf]: Texts => leading();
        /// For a TF outside the fit that would do as well as one in it: that TF, whose path and inputs it is given.
        STANDS_IN_FOR = stands_in_for[tf]: Texts;
        /// For a TF that responds and does not act: the acting TF that accounts for most of what its targets do.
        MOVES_THROUGH = moves_through[tf]: Texts => leading();
        /// Whether a gene with the TF's name is `expressed`, `not expressed` or `not found`. How its mRNA changes is no part of the probabilities.
        OWN_GENE = own_gene[tf]: Texts => leading();
        /// The correlation of that gene's mRNA with `activity`. It is 0 unless the gene is expressed.
        OWN_GENE_CORRELATION = own_gene_correlation[tf]: Reals => leading();
        /// `no` if there are too few TFs or genes to compare a TF's targets with other genes. `p_acts` then says only that they move together.
        HAS_BACKGROUND = has_background: String;
        /// The chance that as many arbitrary genes would move as much as its targets, whichever TF moves them.
        RESPONSE_P = response_p[tf]: Reals => leading().twins(Strongest);
        /// The false discovery rate among all TFs. A TF is said to respond if this is below 0.05.
        RESPONSE_Q = response_q[tf]: Reals => leading().twins(Strongest);
        /// −log₁₀ of `response_p`, which still orders the TFs where that has rounded to 0.
        RESPONSE_SCORE = response_score[tf]: Reals => twins(Strongest);
    }
    "When they were on" {
        /// The probability that the TF is on. It is near one half for a TF that does not act.
        P_ON = p_on[tf, point]: Matrix => leading().twins(Mean).obsm("score_p_on");
        /// In a series where its state never changes: the share of the way that its `activity` has clearly come from the series' start to the other state. It is negative for a fall, and otherwise 0.
        PARTIAL = partial[tf, point]: Matrix;
        /// The series in which it makes such a partial response, each with its largest move.
        PARTIAL_RESPONSE = partial_response[tf]: Texts;
        /// How far its targets have moved its way, whichever TF moved them. Zero is its average over the study, or with `--changes` the control, and higher
        /// is more active, for repressors too.
        ACTIVITY = activity[tf, point]: Matrix => twins(Mean).obsm("score_fepflow");
        /// The standard deviation of `activity`.
        ACTIVITY_SD = activity_sd[tf, point]: Matrix => deviation_of(ACTIVITY).obsm("sd_fepflow");
        /// The score of `activity` from each sample alone, so that replicates differ. Use it for tests of your own.
        SAMPLE_SCORE = sample_score[tf, sample]: Matrix;
        /// The mean change of its working targets, in the data's units, with those that it lowers turned round. A gene's change is from its average, or
        /// with `--changes` from the control, and less that of the median gene. For a TF with no working targets, all count, by their signs in the network.
        TARGET_CHANGE = target_change[tf, sample]: Matrix;
        /// For independent samples: the arm by which the figures group them.
        SAMPLE_ARM = sample_arm[sample]: Texts;
        /// What "on" means: active by the `network signs`, or where those are too few to say, `most targets up`.
        ORIENTATION = orientation[tf]: Texts;
        /// Whose times `activity`, `p_on` and the switches give: the `TF`'s, or with no half-lives, the later ones of its targets' `mRNA`.
        TIMES_OF = times_of: String;
        /// How far `p_on` can be trusted in this pipeline, in words.
        PROBABILITIES = probabilities: String;
    }
    "When they switched" {
        /// The TF of each switch. Only TFs that act have any, and of a group, only the likeliest.
        SWITCH_TF = switch_tf[switch]: Texts => leading();
        /// The series in which it switched.
        SWITCH_SERIES = switch_series[switch]: Texts => leading();
        /// `on` or `off`.
        SWITCH_DIRECTION = switch_direction[switch]: Texts => leading();
        /// The median of its time. With no half-lives, the data cannot say when between two samples it came.
        SWITCH_TIME = switch_time[switch]: Reals => leading();
        /// The start of its 90% interval.
        SWITCH_LOW = switch_low[switch]: Reals => leading();
        /// The end of that interval.
        SWITCH_HIGH = switch_high[switch]: Reals => leading();
        /// The probability that there was such a switch, if the TF acts.
        SWITCH_PROBABILITY = switch_probability[switch]: Reals => leading();
        /// The time at which one more sample of that series would narrow the interval most.
        SWITCH_NEXT_TIME = switch_next_time[switch]: Reals => leading();
        /// There is an order for each two TFs that switched in one series. This is the series.
        ORDER_SERIES = order_series[order]: Texts => leading();
        /// The TF whose first switch there is likelier to have been the earlier.
        ORDER_FIRST = order_first[order]: Texts => leading();
        /// The other TF.
        ORDER_SECOND = order_second[order]: Texts => leading();
        /// The probability of that order. At one half the data cannot tell.
        ORDER_PROBABILITY = order_probability[order]: Reals => leading();
        /// The time at which one more sample would tell most about that order. If the order already has a probability of 0.9, it is half way between the two switches.
        ORDER_NEXT_TIME = order_next_time[order]: Reals;
        /// Any edge of the network from one of the two to the other's gene, if that gene follows it with a probability of 0.9.
        ORDER_LINK = order_link[order]: Texts => leading();
    }
    "Which TFs differ between arms" {
        /// Each contrast as it was asked for, such as `COLUMN=A,B`.
        CONTRAST = contrast[contrast]: Texts;
        /// With `--each`: the level within which it was asked.
        CONTRAST_LEVEL = contrast_level[contrast]: Texts;
        /// The name of its first side, A.
        CONTRAST_FIRST = contrast_first[contrast]: Texts;
        /// The name of the contrast's second side, B.
        CONTRAST_SECOND = contrast_second[contrast]: Texts;
        /// What a difference had to beat: the scatter of `replicates` or of `subjects`, that of arbitrary `genes`, or both.
        CONTRAST_BASIS = contrast_basis[contrast]: Texts;
        /// The probability that the TF itself differs, at any time and given all the others.
        CONTRAST_P_ACTS = contrast_p_acts[contrast, tf]: Matrix => leading();
        /// The TFs, this one among them, of which one differs with a probability of 0.9 though the data cannot say which.
        CONTRAST_GROUP = contrast_group[contrast, tf]: TextMatrix => leading();
        /// Its `target_change` in A less that in B, in the data's units, on average over the times. It is of the targets, whichever TF moves them.
        CONTRAST_CHANGE = contrast_change[contrast, tf]: Matrix => leading();
        /// The start of its 95% interval, from the scatter of the replicates. With none it is from that of the targets, and for a TF with no working targets it is the wider of the two.
        CONTRAST_CHANGE_LOW = contrast_change_low[contrast, tf]: Matrix => leading();
        /// The end of that interval.
        CONTRAST_CHANGE_HIGH = contrast_change_high[contrast, tf]: Matrix => leading();
        /// In words: why the TF is said to differ, or why it is not.
        CONTRAST_REASON = contrast_reason[contrast, tf]: TextMatrix;
        /// The side on which a sample takes part. It is empty if it takes none.
        CONTRAST_ARM = contrast_arm[contrast, sample]: TextMatrix;
        /// Its `difference` on average over the times.
        CONTRAST_EFFECT = contrast_effect[contrast, tf]: Matrix => leading();
        /// The start of the 95% interval of that average.
        CONTRAST_LOW = contrast_low[contrast, tf]: Matrix => leading();
        /// The end of that interval.
        CONTRAST_HIGH = contrast_high[contrast, tf]: Matrix => leading();
        /// The p-value for a difference in its targets at any time, whichever TF moves them.
        CONTRAST_P = contrast_p[contrast, tf]: Matrix => leading();
        /// The false discovery rate among the TFs.
        CONTRAST_Q = contrast_q[contrast, tf]: Matrix => leading();
        /// For a TF whose targets differ though it does not: the TF that accounts for most of that.
        CONTRAST_THROUGH = contrast_through[contrast, tf]: TextMatrix => leading();
        /// The moderated t statistic of its targets' average difference, as limma would give it. It is 0 with no replicates.
        CONTRAST_T = contrast_t[contrast, tf]: Matrix;
        /// The contrast that a comparison belongs to. There is one comparison for each time that both arms have.
        COMPARISON_CONTRAST = comparison_contrast[comparison]: Texts;
        /// Its time.
        COMPARISON_TIME = comparison_time[comparison]: Reals;
        /// The TF's `target_change` in A less that in B at that time.
        TIME_CHANGE = time_change[tf, comparison]: Matrix => leading();
        /// The start of its 95% interval.
        TIME_CHANGE_LOW = time_change_low[tf, comparison]: Matrix => leading();
        /// The end of that interval.
        TIME_CHANGE_HIGH = time_change_high[tf, comparison]: Matrix => leading();
        /// The TF's score in A less that in B at that time, with the other TFs that differ taken out.
        DIFFERENCE = difference[tf, comparison]: Matrix => leading();
        /// The start of its 95% interval. The interval reaches 0 unless the TF or its group is shown to differ.
        DIFFERENCE_LOW = difference_low[tf, comparison]: Matrix => leading();
        /// The end of that interval.
        DIFFERENCE_HIGH = difference_high[tf, comparison]: Matrix => leading();
        /// The TF's score in A. It is the weighted sum of the targets, in standard deviations of the data, as `activity` is.
        SCORE_FIRST = score_first[tf, comparison]: Matrix => leading();
        /// The TF's score in B.
        SCORE_SECOND = score_second[tf, comparison]: Matrix => leading();
    }
    "Which TFs differ in each type" {
        /// With `--each`: each level that had enough cells and samples. With `--changes`: each comparison, if there are 2 to 100.
        EACH_LEVEL = each_level[each]: Texts;
        /// The contrast that was asked within it.
        EACH_CONTRAST = each_contrast[each]: Texts;
        /// The probability that the TF itself differs there.
        EACH_P_ACTS = each_p_acts[each, tf]: Matrix => leading();
        /// The TFs, this one among them, of which one differs there though the data cannot say which.
        EACH_GROUP = each_group[each, tf]: TextMatrix => leading();
        /// The mean change of its working targets there, in the data's units.
        EACH_CHANGE = each_change[each, tf]: Matrix => leading();
        /// The start of its 95% interval.
        EACH_CHANGE_LOW = each_change_low[each, tf]: Matrix => leading();
        /// The end of that interval.
        EACH_CHANGE_HIGH = each_change_high[each, tf]: Matrix => leading();
    }
    "Which TFs follow a cycle" {
        /// With `--period`: each series that was tested, and `all` for those taken together.
        RHYTHM = rhythm[rhythm]: Texts;
        /// Its period, in the unit of `time`.
        RHYTHM_PERIOD = rhythm_period[rhythm]: Reals;
        /// The probability that the TF itself follows the cycle, given all the others.
        RHYTHM_P_ACTS = rhythm_p_acts[rhythm, tf]: Matrix => leading();
        /// The TFs, this one among them, of which one does with a probability of 0.9 though the data cannot say which.
        RHYTHM_GROUP = rhythm_group[rhythm, tf]: TextMatrix => leading();
        /// Half of the swing in its targets' score, in standard deviations of the data.
        RHYTHM_AMPLITUDE = rhythm_amplitude[rhythm, tf]: Matrix => leading();
        /// The first time from 0 on at which that score peaks. It is a time of the targets' mRNA.
        RHYTHM_PHASE = rhythm_phase[rhythm, tf]: Matrix => leading();
        /// The p-value for a rhythm in its targets, whichever TF moves them.
        RHYTHM_P = rhythm_p[rhythm, tf]: Matrix => leading();
        /// The false discovery rate among the TFs.
        RHYTHM_Q = rhythm_q[rhythm, tf]: Matrix => leading();
    }
    "Which TFs act in each independent condition" {
        /// The probability that the TF sets this condition apart from the median of all, or with `--changes`, from its control.
        CONDITION_P_ACTS = condition_p_acts[tf, sample]: Matrix;
        /// Its score there, with the other TFs that act there taken out.
        CONDITION_EFFECT = condition_effect[tf, sample]: Matrix;
        /// There is a call for each TF or group that acts in a condition with a probability of 0.9. This is the condition.
        CALL_SAMPLE = call_sample[call]: Texts => leading();
        /// The TF, or the likeliest of the group.
        CALL_TF = call_tf[call]: Texts => leading();
        /// `up` or `down`.
        CALL_DIRECTION = call_direction[call]: Texts => leading();
        /// The called TF's `condition_p_acts`.
        CALL_P_ACTS = call_p_acts[call]: Reals => leading();
        /// The group, if the data cannot say which of several TFs acts.
        CALL_GROUP = call_group[call]: Texts => leading();
    }
    "How firm the answers are" {
        /// With `--stability`: what each refit leaves out, such as `donor A`, `sample s3` or `time 4`.
        REFIT = refit[refit]: Texts;
        /// The `p_acts` of that refit.
        REFIT_P_ACTS = refit_p_acts[refit, tf]: Matrix;
        /// The lowest `p_acts` in any refit.
        P_ACTS_LOWEST = p_acts_lowest[tf]: Reals => leading();
        /// The median over the refits.
        P_ACTS_MEDIAN = p_acts_median[tf]: Reals => leading();
        /// For a TF that acts: each part of the study without which its `p_acts` is below one half.
        RESTS_ON = rests_on[tf]: Texts => leading();
        /// The lowest `contrast_p_acts` in any refit.
        CONTRAST_P_ACTS_LOWEST = contrast_p_acts_lowest[contrast, tf]: Matrix;
        /// The median over the refits.
        CONTRAST_P_ACTS_MEDIAN = contrast_p_acts_median[contrast, tf]: Matrix;
        /// For a TF that differs: each part of the study without which its `contrast_p_acts` is below one half.
        CONTRAST_RESTS_ON = contrast_rests_on[contrast, tf]: TextMatrix;
        /// The earliest `switch_time` that a switch has, in the whole study or in a refit.
        SWITCH_EARLIEST = switch_earliest[switch]: Reals => leading();
        /// The latest.
        SWITCH_LATEST = switch_latest[switch]: Reals => leading();
        /// The share of the refits that have the switch.
        SWITCH_IN_REFITS = switch_in_refits[switch]: Reals;
    }
    "How sure the network is" {
        /// With several networks, or one that grades its edges: the edge's prior odds of working, over those of an edge of a plain network.
        EDGE_PRIOR_ODDS = edge_prior_odds[edge]: Reals;
        /// The networks that have the edge, each with its grade.
        EDGE_SOURCES = edge_sources[edge]: Texts;
        /// Each network, or each of its grades.
        NETWORK_GRADE = network_grade[network_grade]: Texts;
        /// Its edges in this study.
        GRADE_EDGES = grade_edges[network_grade]: Integers => leading();
        /// Their odds of working before the study was seen. Those of a plain network are 1.
        GRADE_STATED_ODDS = grade_stated_odds[network_grade]: Reals => leading();
        /// The grade's odds of working, as the study bears them out.
        GRADE_ODDS = grade_odds[network_grade]: Reals => leading();
        /// The TFs that this rests on: they have edges of the grade, and act by their other edges. With none, the stated odds stand.
        GRADE_WITNESSES = grade_witnesses[network_grade]: Reals => leading();
    }
    "How strongly they drive their genes" {
        /// The change in the target's expression when the TF goes from off to on, in the data's units.
        WEIGHT_MEAN = weight_mean[edge]: Reals => leading().twins(Mean);
        /// The standard deviation of that change.
        WEIGHT_SD = weight_sd[edge]: Reals => leading().deviation_of(WEIGHT_MEAN);
        /// The probability that the TF acts and that this edge works here.
        P_EDGE = p_edge[edge]: Reals => leading().twins(Mean);
        /// The correlation of the gene with the TF's `activity`, to which the gene itself contributes.
        TARGET_CORRELATION = target_correlation[edge]: Reals => leading();
        /// 1 if the gene counts in `target_change` as raised by the TF, −1 if as lowered, and 0 if it does not count.
        TARGET_DIRECTION = target_direction[edge]: Integers;
        /// The share of an independent target that the gene counts for in its TF's evidence. It is below 1 in an operon, and 0 for the TF's own gene.
        TARGET_SHARE = target_share[edge]: Reals;
        /// The gene's expression with every regulator off.
        BASELINE = baseline[gene]: Reals;
        /// With half-lives: that of the gene's mRNA once the data have had their say, in the unit of `time`. `half_life` is the given one.
        FITTED_HALF_LIFE = fitted_half_life[gene]: Reals;
        /// One over the variance of the gene's noise.
        NOISE_PRECISION = noise_precision[gene]: Reals;
        /// The number of hidden trends in the noise.
        TRENDS = trends: i64;
        /// The variance that they add to a sample, over that of the independent noise.
        TREND_VARIANCE = trend_variance: f64;
        /// The usual variance of an acting TF's activity about its two levels, which are 1 apart.
        DEVIATION_VARIANCE = deviation_variance: f64;
        /// In `standard-0.2`: how far TFs competed for shared targets.
        TRUST = trust: f64;
    }
    "Which inputs switch them" {
        /// The inputs that switch the TF, each with a probability of 0.9, and whether it is on when they are `high` or `low`. Inputs that the data cannot tell apart are joined by `or`.
        SWITCHED_BY = switched_by[tf]: Texts;
        /// The probability that none of the inputs switches it.
        P_NO_INPUT = p_no_input[tf]: Reals;
        /// The probability that the TF acts, and that this input switches it.
        P_INPUT = p_input[tf, input]: Matrix => leading();
        /// The evidence for that, as log₁₀(1 + B), where the Bayes factor B is the odds of `p_input` over their prior. It is negative if the TF is on when the input is low. In earlier defaults it is a partial correlation.
        EFFECTOR_SCORE = effector_score[tf, input]: Matrix;
        /// 1 / B, which bounds the chance of such evidence from an input that does nothing.
        EFFECTOR_P = effector_p[tf, input]: Matrix;
        /// The false discovery rate among that TF's inputs. It is 0.1 where `p_input` is about 0.85.
        EFFECTOR_Q = effector_q[tf, input]: Matrix;
        /// In earlier defaults: the number of trends that were allowed for in `effector_score`.
        EFFECTOR_TRENDS = effector_trends: i64;
        /// The inputs that correlate with this one at 0.9 or more.
        INPUT_INSEPARABLE_FROM = input_inseparable_from[input]: Texts;
        /// The weight by which a high input switches the TF on, and a low one off, if the TF acts. At 1, a switch follows within one median gap 19 times in 20.
        W_ON = w_on[tf, input]: Matrix => leading().twins(Mean);
        /// The weight by which a high input switches the TF off, and a low one on.
        W_OFF = w_off[tf, input]: Matrix => leading().twins(Mean);
        /// The standard deviation of `w_on`, where W is inferred.
        W_ON_SD = w_on_sd[tf, input]: Matrix => deviation_of(W_ON);
        /// The standard deviation of `w_off`, where W is inferred.
        W_OFF_SD = w_off_sd[tf, input]: Matrix => deviation_of(W_OFF);
        /// The start of the 90% interval of `w_on`. It is 0 unless the input is all but sure to switch the TF.
        W_ON_LOW = w_on_low[tf, input]: Matrix;
        /// The end of that interval.
        W_ON_HIGH = w_on_high[tf, input]: Matrix;
        /// The start of the 90% interval of `w_off`.
        W_OFF_LOW = w_off_low[tf, input]: Matrix;
        /// The end of that interval.
        W_OFF_HIGH = w_off_high[tf, input]: Matrix;
        /// The rule by which those weights act: `tp-scaled`, `tp-exp` or `sig`.
        SWITCHING = switching: String;
        /// Its chance of a switch in one median gap with no input.
        SWITCHING_P0 = switching_p0: f64;
        /// Its chance with one input fully on at the weight 1.
        SWITCHING_P1 = switching_p1: f64;
        /// The state at the first time of a series: `off`, or `free`.
        FIRST_STATE = first_state: String;
        /// The tendency to switch on for reasons that were not measured. Under `tp-scaled` it is the weight of an input that is always high.
        BIAS_ON = bias_on[tf]: Reals => twins(Mean);
        /// The tendency to switch off for reasons that were not measured.
        BIAS_OFF = bias_off[tf]: Reals => twins(Mean);
        /// The standard deviation of `bias_on`, where W is inferred.
        BIAS_ON_SD = bias_on_sd[tf]: Reals => deviation_of(BIAS_ON);
        /// The standard deviation of `bias_off`, where W is inferred.
        BIAS_OFF_SD = bias_off_sd[tf]: Reals => deviation_of(BIAS_OFF);
    }
    "What is predicted" {
        /// In a prediction: the expected expression, normalised as the fitted data were.
        EXPRESSION_MEAN = expression_mean[gene, point]: Matrix => leading();
        /// The standard deviation of a new measurement about it. It allows for the states, the weights, the trends and the noise.
        EXPRESSION_SD = expression_sd[gene, point]: Matrix => leading();
        /// With `--hold`: `expression_mean`, less that of the same forecast with no hold.
        EXPRESSION_CHANGE = expression_change[gene, point]: Matrix => leading();
        /// The standard deviation of that change. It allows for the states and the weights.
        EXPRESSION_CHANGE_SD = expression_change_sd[gene, point]: Matrix => leading();
        /// With `--hold`: `p_on` in the same forecast with no hold.
        UNHELD_P_ON = unheld_p_on[tf, point]: Matrix;
        /// With `--hold`: what was held, one to a line.
        HELD = held: String;
    }
    "What cannot be known" {
        /// The first of the TFs that share 80% of their targets with this one.
        TF_GROUP = tf_group[tf]: Texts;
        /// The others in that group. Those with the very same targets and signs are given their average.
        INSEPARABLE_FROM = inseparable_from[tf]: Texts;
        /// The TFs that were given such an average.
        AVERAGED_TF = averaged_tf[averaged_tf]: Texts;
        /// Their `p_on` before that. These paths are one solution, whose names could be exchanged within each group.
        OWN_P_ON = own_p_on[averaged_tf, point]: Matrix;
        /// Their edges, as places along `edge` that count from 0.
        AVERAGED_EDGE = averaged_edge[averaged_edge]: Integers;
        /// The weights that go with `own_p_on`.
        OWN_WEIGHT_MEAN = own_weight_mean[averaged_edge]: Reals;
        /// The number of targets that hold 90% of the information on the TF.
        SUPPORTING_GENES = supporting_genes[tf]: Integers;
        /// 1 if that is only one or two.
        FEW_GENES = few_genes[tf]: Integers;
        /// The share of its targets that move with the rest of its regulon as their signs say. Arbitrary genes give about a half.
        SIGN_AGREEMENT = sign_agreement[tf]: Reals;
        /// The correlation of `p_on` with `activity`. If it is low, other TFs do more to the targets than this one.
        STATE_AGREEMENT = state_agreement[tf]: Reals => twins(Mean);
        /// In `calibrated`: the share of its states on which all the sampler's chains are within 0.5.
        CHAIN_AGREEMENT = chain_agreement[tf]: Reals;
        /// In `calibrated`: `yes` if the chains agree on 90% of all states.
        CHAINS_AGREE = chains_agree: String;
        /// With `--controls`: your network, and then the shuffled ones.
        CONTROL = control[control]: Texts;
        /// The share of hidden cells' variance that each leaves unexplained. Only the difference is evidence.
        HIDDEN_ERROR = hidden_error[control]: Reals;
    }
    "How the run went" {
        /// With `--set held_out=true`: the mean log predictive density of hidden cells. Higher is better.
        HELD_OUT_SCORE = held_out_score: f64;
        /// Its standard error, over the times.
        HELD_OUT_SE = held_out_se: f64;
        /// A fingerprint of the hidden cells and their values. Scores compare only where it is the same.
        HELD_OUT_CELLS = held_out_cells: String;
        /// The held-out score of each time. The differences of two fits that hid the same cells are paired.
        HELD_OUT_BY_TIME = held_out_by_time[point]: Reals;
        /// How much higher that score is than with no inputs, on the same hidden cells.
        HELD_OUT_GAIN = held_out_gain: f64;
        /// The standard error of that paired difference, over the times.
        HELD_OUT_GAIN_SE = held_out_gain_se: f64;
        /// With coupled noise: the correlation of two genes in one group.
        NOISE_CORRELATION = noise_correlation: f64;
        /// The free energy after each sweep. It compares only fits of one model, with the same priors, to the same data.
        FREE_ENERGY = free_energy[sweep]: Reals;
        /// The last free energy of each restart.
        RESTART_FREE_ENERGY = restart_free_energy[restart]: Reals;
        /// The share of its states on which it agrees with the best restart.
        RESTART_AGREEMENT = restart_agreement[restart]: Reals;
    }
    "Against a known truth" {
        /// The share of states whose likelier value is wrong. TFs that do nothing are left out of the scores of states.
        SCORE_WRONG_STATES = score_wrong_states: f64;
        /// The share of states with `p_on` beyond 0.01 or 0.99.
        SCORE_CALLED = score_called: f64;
        /// The share of those that are wrong.
        SCORE_CALLED_WRONG = score_called_wrong: f64;
        /// The mean squared error of `p_on`.
        SCORE_BRIER = score_brier: f64;
        /// The correlation of the weights with the true ones.
        SCORE_WEIGHT_CORRELATION = score_weight_correlation: f64;
        /// The mean noise precision.
        SCORE_NOISE_PRECISION = score_noise_precision: f64;
        /// The AUC of W for finding the inputs that truly act.
        SCORE_W_AUC = score_w_auc: f64;
        /// The TFs that act and are found.
        SCORE_TRUE_DISCOVERIES = score_true_discoveries: f64;
        /// The TFs that do nothing and are found.
        SCORE_FALSE_DISCOVERIES = score_false_discoveries: f64;
    }
}
