//! Properties that hold for every type: each family of attributes, in each holder, two levels deep.
//!
//! For each type and seed, `sample` makes a file and works out its value from a model of the type.
//! A failure prints the type, the seed and the inputs.

mod holders;
mod hooks;
mod leaves;
mod loading;
mod model;
mod sample;
mod subjects;
mod trial;
mod types;

use std::fs;

use leaves::{Leaf, MARKER};
use loading::Way;
use model::comparable;
use trial::{for_every_type, for_every_type_that_loads};

#[test]
fn a_file_and_the_defaults_give_the_models_value() {
    for_every_type(|trial| trial.gives_expected(&trial.inputs()).map(drop));
}

#[test]
fn an_unset_or_empty_variable_changes_nothing() {
    for_every_type_that_loads(|trial| {
        let mut names = Vec::new();
        trial.case.shape.variables("APP_V", &mut names);
        names.sort();
        names.dedup();
        for name in trial.some_of(&names) {
            trial.gives_expected(&trial.inputs().with(name, ""))?;
        }
        let all = names.iter().fold(trial.inputs(), |inputs, name| inputs.with(name, ""));
        trial.gives_expected(&all).map(drop)
    });
}

#[test]
fn a_variable_of_another_variant_changes_nothing() {
    for_every_type_that_loads(|trial| {
        for stray in trial.some_of(&trial.sample.strays) {
            let inputs = trial.inputs().with(&stray.variable, "77");
            let report = trial.gives_expected(&inputs)?.report.unwrap();
            let mut warnings = report.warnings().iter();
            if stray.warns && !warnings.any(|it| it.to_string().contains(&stray.variable)) {
                return Err(format!("{inputs}\nno warning names {}", stray.variable));
            }
        }
        Ok(())
    });
}

#[test]
fn setting_one_leaf_changes_that_leaf_only() {
    for_every_type_that_loads(|trial| {
        for setting in trial.some_of(&trial.sample.settings) {
            let text = trial.text_for(setting);
            let inputs = trial.inputs().with(&setting.variable, &text);
            trial.gives(Way::WithReport, &inputs, &trial.sample.expected_with(setting, &text))?;
        }
        Ok(())
    });
}

#[test]
fn setting_a_leaf_to_its_own_value_changes_nothing() {
    for_every_type_that_loads(|trial| {
        for setting in trial.some_of(&trial.sample.settings) {
            if let Some(text) = setting.leaf.text_of(trial.sample.value_of(setting)) {
                trial.gives_expected(&trial.inputs().with(&setting.variable, &text))?;
            }
        }
        Ok(())
    });
}

#[test]
fn every_way_to_load_gives_the_same_value() {
    for_every_type_that_loads(|trial| {
        let (inputs, expected) = trial.with_a_leaf_set_at_times();
        if trial.gives(Way::WithReport, &inputs, &expected).is_err() {
            return Ok(()); // The property of one leaf reports this.
        }
        for way in [Way::Load, Way::Watch, Way::Interpolated, Way::Tree, Way::InterpolatedTree] {
            trial.gives(way, &inputs, &expected)?;
        }
        Ok(())
    });
}

#[test]
fn each_hook_runs_once_for_each_value() {
    for_every_type(|trial| {
        if trial.sample.hooked.is_empty() {
            return Ok(());
        }
        let (inputs, expected) = trial.with_a_leaf_set_at_times();
        let hooked = trial.sample.hooked.iter();
        let mut due: Vec<_> = hooked.flat_map(|&ty| [("after", ty), ("validate", ty)]).collect();
        due.sort_unstable();
        for way in [Way::Load, Way::WithReport, Way::Interpolated, Way::Tree] {
            hooks::take();
            // The other properties report a load that fails or gives a wrong value.
            let Ok(value) = trial.case.load(way, &inputs).0 else { continue };
            if comparable(&value, false) != comparable(&expected, false) {
                continue;
            }
            let mut calls = hooks::take();
            calls.sort_unstable();
            if calls != due || comparable(&value, true) != comparable(&expected, true) {
                return Err(format!(
                    "{inputs}\n{way:?} gave {value}\ncalls: {calls:?}\ndue:   {due:?}"
                ));
            }
        }
        Ok(())
    });
}

#[test]
fn a_planted_secret_is_in_no_output() {
    for_every_type(|trial| {
        // The file and the defaults of a type with secrets hold the marker already.
        if !trial.sample.expected.to_string().contains(MARKER) {
            return Ok(());
        }
        let mut attempts = vec![trial.inputs()];
        let mut folders = Vec::new();
        for setting in &trial.sample.settings {
            let planted = |text: &str| trial.inputs().with(&setting.variable, text);
            match setting.leaf {
                // A number refuses the text, so its error is searched.
                Leaf::SecretWord | Leaf::SecretNumber => attempts.push(planted(MARKER)),
                Leaf::Mountable => {
                    let dir = tempfile::tempdir().unwrap();
                    fs::write(dir.path().join(&setting.variable), MARKER).unwrap();
                    // A value that overrides a secret one is secret too. The longer breaks a rule.
                    for mut inputs in [trial.inputs(), planted(MARKER), planted(&MARKER.repeat(2))]
                    {
                        inputs.secrets_dir = Some(dir.path().to_owned());
                        attempts.push(inputs);
                    }
                    folders.push(dir);
                }
                _ => {}
            }
        }
        for inputs in trial.some_of(&attempts) {
            // The folder's files are not named for the type's place in its group.
            let interpolated = inputs.secrets_dir.is_none().then_some(Way::InterpolatedTree);
            for way in [Way::WithReport, Way::Tree].into_iter().chain(interpolated) {
                let printed = trial.case.load(way, inputs).1.printed();
                if let Some(line) = printed.lines().find(|line| line.contains(MARKER)) {
                    let folder = if inputs.secrets_dir.is_some() { "a" } else { "no" };
                    return Err(format!(
                        "{inputs}\nwith {folder} secrets folder, {way:?} shows: {line}"
                    ));
                }
            }
        }
        Ok(())
    });
}
